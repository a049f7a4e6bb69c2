// Lists the nodes, those in trouble first, with each value and its age.
import { byId, html, update } from './dom.js';
import { ago, byTitle, count, numberText, second, titleOf } from './text.js';

// The conditions in the order of the list, each with its tag.
const tags = new Map([
  ['alert', 'alert'],
  ['silent', 'silent'],
  ['sensor', 'sensor silent'],
  ['ok', false],
  ['quiet', 'not expected'],
  ['retired', 'retired'],
]);
const conditions = [...tags.keys()];

function valueItem(value, node, sensor, { status, now }) {
  const isAbout = (alert) => alert.node === node.name && alert.sensor === sensor.name && alert.quantity === value.name;
  const isText = typeof value.value === 'string';
  const isFraction = typeof value.value === 'number' && !Number.isInteger(value.value);
  const isOld = sensor.state !== 'ok' || now - Date.parse(value.time) > sensor.silent_after_s * second;
  const classes = ['value', isOld && 'old', status.alerts.some(isAbout) && 'bad'];
  return html('span', { class: classes.filter(Boolean).join(' '), 'data-node': !isText && node.name, 'data-quantity': value.name },
    html('bdi', {}, value.name), ' ',
    html('b', { dir: 'auto' }, isFraction ? numberText(value.value, 8) : String(value.value)));
}

// Values that came together share a row, and so one age.
function sensorRows(sensor, node, overview) {
  const groups = new Map();
  for (const value of sensor.values) groups.set(value.time, [...(groups.get(value.time) ?? []), value]);
  const isMissed = sensor.watched && sensor.state === 'silent';
  const row = (content, age) => html('div', { class: 'sensor' },
    html('span', {}, sensor.name !== '' && html('bdi', { class: 'name' }, sensor.name), ...content),
    html('span', { class: isMissed ? 'age bad' : 'age' }, age));
  if (!groups.size) return [row([], ago(sensor.last_heard, overview.now))];
  return [...groups].map(([time, values]) => row(
    values.map((value) => valueItem(value, node, sensor, overview)),
    ago(time, overview.now) + (values[0].time_uncertain ? ' (uncertain)' : ''),
  ));
}

function nodeItem(node, overview) {
  const condition = overview.conditionOf(node);
  const tag = tags.get(condition);
  const { report } = node;
  const facts = [
    node.last_heard ? `heard ${ago(node.last_heard, overview.now)}` : 'never heard',
    report && count(report.hops, 'hop'),
    report?.backlog && `backlog ${report.backlog}`,
    node.label && node.name,
  ];
  return html('li', { class: condition },
    html('div', { class: 'who' },
      html('button', { type: 'button', class: 'link', 'data-node': node.name }, html('bdi', {}, titleOf(node))),
      tag && html('span', { class: `tag ${condition}` }, tag),
      html('div', { class: 'note' }, facts.filter(Boolean).join(' · '))),
    html('div', {}, ...node.sensors.flatMap((sensor) => sensorRows(sensor, node, overview))));
}

export function showNodes(overview) {
  const rank = (node) => conditions.indexOf(overview.conditionOf(node));
  const nodes = overview.nodes.toSorted((a, b) => rank(a) - rank(b) || byTitle(a, b));
  update(byId('nodes'), nodes.map((node) => nodeItem(node, overview)));
}
