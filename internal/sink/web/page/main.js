// Polls the sink and fills the page.
import { byId, fillTable, getJSON, html, update } from './dom.js';
import { redrawHistory, showHistory, showNode } from './history.js';
import { drawMesh } from './mesh.js';
import { showNodes } from './nodes.js';
import { count, timeText, titleOf } from './text.js';
import { showUnreachable, showVerdict } from './verdict.js';

const pollPeriod = 2000;
// The page waits this many times as long as a refresh took, so that it cannot keep a small sink busy.
const restRatio = 5;
const shownSlots = 20;

let overview;
let answeredAt;

// Adds what several parts of the page look up.
function withLookups(answer) {
  const nodes = new Map(answer.nodes.flatMap((node) => [node.name, ...node.was].map((name) => [name, node])));
  const alerting = new Set(answer.status.alerts.filter((alert) => alert.kind === 'threshold').map((alert) => alert.node));
  return {
    ...answer,
    titleOf: (name) => titleOf(nodes.get(name) ?? { name }),
    // A node's condition is its state, made finer.
    conditionOf: (node) => {
      if (node.state === 'silent') return node.watched ? 'silent' : 'quiet';
      if (node.state === 'retired') return 'retired';
      if (alerting.has(node.name)) return 'alert';
      return node.sensors.some((sensor) => sensor.watched && sensor.state === 'silent') ? 'sensor' : 'ok';
    },
  };
}

function showFigures({ status, nodes }) {
  const expected = nodes.filter((node) => node.watched || node.state === 'ok');
  const heard = expected.filter((node) => node.state === 'ok').length;
  const figures = [
    ['nodes heard', `${heard} of ${expected.length}`],
    ['readings', status.readings.toLocaleString()],
    ['neighbours', status.neighbours.length],
    ['forwarding', status.forwarding],
  ];
  update(byId('figures'), figures.map(([title, value]) => html('div', {}, html('dt', {}, title), html('dd', {}, value))));
  byId('version').textContent = `version ${status.version}`;
}

function adviceFor(status) {
  if (status.neighbours.length) return `The sink hears ${count(status.neighbours.length, 'neighbour')}, so the mesh is there.`;
  if (status.counters.wrong_key) return 'The sink hears nodes that hold another key. Copy its network.key to them.';
  return `The sink hears nobody on ${status.link.interface}. Start necorpiad, with this network's key, on a machine in range.`;
}

function showTables({ recent, status, now }) {
  fillTable('recent', ['Time', 'Node', 'Sensor', 'Values'], recent.map((reading) => [
    timeText(reading.time, now) + (reading.time_uncertain ? ' (uncertain)' : ''),
    overview.titleOf(reading.node ?? ''),
    reading.sensor,
    [Object.entries(reading.values).map(([name, value]) => `${name} ${value}`).join(' · '), 'values'],
  ]));
  fillTable('slots', ['Slot', 'g', 'Lanes', 'Header', 'Collisions', 'Decoding'], status.slots.slice(-shownSlots).reverse().map((slot) => [
    slot.slot,
    slot.packets,
    slot.lanes,
    `${slot.header_bits} bits`,
    slot.collisions,
    slot.troubled ? ['overloaded', 'bad'] : `${Math.round(slot.decode_us)} µs`,
  ]));
}

function render() {
  const { status } = overview;
  byId('empty').hidden = status.readings > 0;
  byId('empty-advice').textContent = adviceFor(status);
  byId('chart-card').hidden = !status.readings;
  byId('recent-card').hidden = !status.readings;
  byId('nodes-card').hidden = !overview.nodes.length;
  showFigures(overview);
  showVerdict(overview);
  showNodes(overview);
  showTables(overview);
  drawMesh(overview);
}

async function refresh() {
  try {
    overview = withLookups(await getJSON('page/overview'));
    answeredAt = Date.now();
  } catch (error) {
    const silence = overview && Date.now() - answeredAt;
    showUnreachable(error, silence);
    // Values go on ageing, so that none looks current.
    if (overview) showNodes({ ...overview, now: overview.now + silence });
    return;
  }
  render();
  await showHistory(overview);
}

async function poll() {
  const began = Date.now();
  try {
    if (!document.hidden || !overview) await refresh();
  } finally {
    setTimeout(poll, Math.max(pollPeriod, restRatio * (Date.now() - began)));
  }
}

// Whatever names a node in data-node leads to that node's history.
document.addEventListener('click', (event) => {
  const { node, quantity } = event.target.closest('[data-node]')?.dataset ?? {};
  if (node !== undefined) showNode(node, quantity);
});
// A phone that wakes must not show the verdict of hours ago.
document.addEventListener('visibilitychange', () => {
  if (!document.hidden) refresh();
});
window.addEventListener('resize', () => {
  if (!overview) return;
  drawMesh(overview);
  redrawHistory();
});
poll();
