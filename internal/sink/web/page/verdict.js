// Answers "is anything wrong?" at the top of the page.
import { byId, html, update } from './dom.js';
import { ago, byTitle, count, span, timeText, titleOf } from './text.js';

// More problems than this are folded away, so that a phone shows more than the list.
const foldedProblems = 6;

let unfolded = false;
let problems = [];

function sinkProblems(status) {
  const { link, clock, counters, outputs, nodes } = status;
  const nodeFaults = nodes.reduce((sum, node) => sum + node.faults, 0);
  const suspect = counters.false_costs + counters.bad_signature + status.invalid_packets + nodeFaults;
  return [
    link.problem && `${link.problem}: ${link.remedy}`,
    status.store_error && `Readings cannot be stored, so nodes keep theirs: ${status.store_error}`,
    clock.in_doubt && `The sink's clock is in doubt, so times are marked as uncertain: ${clock.cause}. Remedy: ${clock.remedy}`,
    status.notify_error && `${count(status.notices_waiting, 'notice')} could not be delivered yet: ${status.notify_error}`,
    ...status.idle_alerts.map((name) => `The alert "${name}" matches nothing that the sink has heard. Check its value, node and sensor.`),
    ...outputs.map((output) => output.error && `${output.name} is ${count(output.behind, 'reading')} behind: ${output.error}`),
    ...outputs.map((output) => output.warning && `${output.name}: ${output.warning}`),
    ...outputs.map((output) => output.skipped && `${output.name} has skipped ${count(output.skipped, 'reading')}, the last being ${output.last_skipped}`),
    counters.newer_version && 'A neighbour speaks a newer version of the protocol; upgrade this sink.',
    suspect && `A member of the network has sent ${suspect} false costs, signatures or packets.`,
  ].filter(Boolean).map((text) => ({ tag: 'sink', text }));
}

const nodeSilence = (node, now) =>
  `${titleOf(node)} ${node.last_heard ? `was last heard ${ago(node.last_heard, now)}` : 'has never been heard'}`;

const sensorSilence = (node, sensor, now) =>
  `${titleOf(node)} / ${sensor.name || 'its unnamed sensor'} gave its last reading ${ago(sensor.last_heard, now)}`;

// Says how things are now. The alert's own message says how they were when it fired.
function alertText(alert, { nodes, now }) {
  const node = nodes.find(({ name }) => name === alert.node);
  const sensor = node?.sensors.find(({ name }) => name === alert.sensor);
  const latest = sensor?.values.find(({ name }) => name === alert.quantity);
  if (alert.kind === 'silent_node' && node) return `${alert.alert}: ${nodeSilence(node, now)}`;
  if (alert.kind === 'silent_sensor' && sensor) return `${alert.alert}: ${sensorSilence(node, sensor, now)}`;
  if (alert.kind !== 'threshold' || !latest) return alert.message;
  const place = [titleOf(node), sensor.name].filter(Boolean).join(' / ');
  return `${alert.alert}: ${latest.name} at ${place} was ${latest.value}, ${ago(latest.time, now)}`;
}

function alertProblem(alert, overview) {
  return {
    tag: 'alert',
    text: alertText(alert, overview),
    detail: `(fired ${timeText(alert.time, overview.now)})`,
    node: alert.kind === 'silent_mesh' ? undefined : alert.node,
    quantity: alert.quantity || undefined,
  };
}

// Returns the silent nodes and sensors for which no alert speaks.
function silences({ nodes, status, now }) {
  const alerted = (kind, node, sensor = '') =>
    status.alerts.some((alert) => alert.kind === kind && alert.node === node.name && alert.sensor === sensor);
  const watched = nodes.filter((node) => node.watched).sort(byTitle);
  const silent = watched.filter((node) => node.state === 'silent');
  if (status.alerts.some((alert) => alert.kind === 'silent_mesh')) return [];
  if (watched.length > 1 && silent.length === watched.length) {
    return [{ tag: 'silent', text: `None of the ${watched.length} nodes is heard. Check the sink's radio, and the nodes next to it.` }];
  }
  const ofNodes = silent.filter((node) => !alerted('silent_node', node))
    .map((node) => ({ tag: 'silent', text: nodeSilence(node, now), node: node.name }));
  const ofSensors = watched.filter((node) => node.state === 'ok').flatMap((node) => node.sensors
    .filter((sensor) => sensor.watched && sensor.state === 'silent' && !alerted('silent_sensor', node, sensor.name))
    .map((sensor) => ({ tag: 'silent', text: sensorSilence(node, sensor, now), node: node.name })));
  return [...ofNodes, ...ofSensors];
}

function problemItem({ tag, text, detail, node, quantity }) {
  return html('li', { 'data-node': node, 'data-quantity': quantity },
    html('span', { class: `tag ${tag}` }, tag),
    html('span', {}, html('bdi', {}, text), ' ', detail && html('bdi', { class: 'note' }, detail)));
}

function listProblems() {
  const shown = unfolded ? problems : problems.slice(0, foldedProblems);
  update(byId('problems'), shown.map(problemItem));
  byId('more-problems').hidden = problems.length <= foldedProblems;
  byId('more-problems').textContent = unfolded ? 'Show fewer' : `Show ${problems.length - foldedProblems} more`;
}

function show(headline, mood) {
  // A screen reader says the headline again whenever it is set.
  if (byId('headline').textContent !== headline) byId('headline').textContent = headline;
  byId('verdict').dataset.mood = mood;
  document.title = `${problems.length ? `(${problems.length}) ` : ''}NeCoRPIA sink`;
  listProblems();
}

export function showVerdict(overview) {
  const { status, nodes } = overview;
  problems = [...sinkProblems(status), ...status.alerts.map((alert) => alertProblem(alert, overview)), ...silences(overview)];
  const heard = nodes.filter((node) => node.state === 'ok').length;
  if (problems.length) show(`${count(problems.length, 'thing')} ${problems.length === 1 ? 'needs' : 'need'} attention`, 'bad');
  else if (heard) show(`All is well: ${count(heard, 'node')} heard, and no alerts`, 'good');
  else show('No node is heard yet', 'waiting');
}

// The silence is undefined if the sink has never answered.
export function showUnreachable(error, silence) {
  const detail = silence === undefined ? undefined : `What follows is ${span(silence)} old.`;
  problems = [{ tag: 'sink', text: error.message, detail }];
  show('The sink does not answer', 'bad');
}

byId('more-problems').addEventListener('click', () => {
  unfolded = !unfolded;
  listProblems();
});
