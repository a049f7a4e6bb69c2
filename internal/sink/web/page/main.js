// Polls the sink and fills the page.
import { drawChart } from './chart.js';
import { byId, byName, fillSelect, fillTable, getJSON, html, nodeName } from './dom.js';
import { drawMesh } from './mesh.js';

const pollPeriod = 2000;
let overview;
let chartRequests = 0;

function ago(seconds) {
  const [size, unit] = [[86400, 'd'], [3600, 'h'], [60, 'min']].find(([length]) => seconds >= 2 * length) ?? [1, 's'];
  return `${Math.round(Math.max(seconds, 0) / size)} ${unit} ago`;
}

const valuesText = (reading) => Object.entries(reading.values).map(([name, value]) => `${name} ${value}`).join(' · ');

function timeText(reading) {
  const time = new Date(reading.time);
  const today = time.toDateString() === new Date(overview.now).toDateString();
  return (today ? time.toLocaleTimeString() : time.toLocaleString()) + (reading.time_uncertain ? ' (uncertain)' : '');
}

function problems({ link, store_error: storeError, outputs, counters, nodes, invalid_packets: invalid }) {
  const suspect = counters.false_costs + counters.bad_signature + invalid + nodes.reduce((sum, node) => sum + node.faults, 0);
  return [
    link.problem && `${link.problem}: ${link.remedy}`,
    storeError && `Readings cannot be stored, so nodes keep theirs: ${storeError}`,
    ...outputs.map((output) => output.error && `${output.name} is ${output.behind} readings behind: ${output.error}`),
    counters.newer_version && 'A neighbour speaks a newer version of the protocol; upgrade this sink.',
    suspect && `A member of the network has sent ${suspect} false costs, signatures or packets.`,
  ].filter(Boolean);
}

function showProblems(texts) {
  byId('problems').hidden = !texts.length;
  byId('problems').replaceChildren(...texts.map((text) => html('li', {}, text)));
}

// Joins each node's readings to its report. It is stale after two missed reports.
function nodeRows({ latest, status, now }) {
  const rows = new Map(status.nodes.map((report) => [report.name, { report, readings: [], age: report.age_s }]));
  for (const reading of latest) {
    if (!rows.has(reading.node)) rows.set(reading.node, { readings: [], age: Infinity });
    const row = rows.get(reading.node);
    const age = (now - Date.parse(reading.time)) / 1000;
    row.readings.push(reading);
    row.readingAge = Math.min(row.readingAge ?? Infinity, age);
    row.age = Math.min(row.age, age);
  }
  const slot = Math.max(...status.slots.map((health) => health.length_s), 1);
  for (const row of rows.values()) row.stale = row.age > 2.5 * Math.max(16 * slot, 300);
  return rows;
}

function render() {
  const { status } = overview;
  const rows = nodeRows(overview);
  const names = [...rows.keys()].sort(byName);
  const stale = names.filter((name) => rows.get(name).stale).length;
  const figures = [
    ['readings', status.readings.toLocaleString()], ['nodes', stale ? `${names.length - stale} of ${names.length}` : names.length],
    ['neighbours', status.neighbours.length], ['forwarding', status.forwarding],
  ];
  byId('figures').replaceChildren(...figures.map(([title, value]) => html('div', {}, html('dt', {}, title), html('dd', {}, value))));
  byId('version').textContent = `version ${status.version}`;
  showProblems(problems(status));

  byId('empty').hidden = status.readings > 0;
  byId('chart-card').hidden = byId('recent-card').hidden = !status.readings;
  byId('nodes-card').hidden = !names.length;
  byId('empty-advice').textContent = status.neighbours.length ? `The sink hears ${status.neighbours.length} neighbours, so the mesh is there.`
    : status.counters.wrong_key ? 'The sink hears nodes that hold another key. Copy its network.key to them.'
      : `The sink hears nobody on ${status.link.interface}. Start necorpiad, with this network's key, on a machine in range.`;

  fillTable('nodes', ['Node', 'Last reading', 'Taken', 'Backlog', 'Hops', 'Last heard'], names.map((name) => {
    const { report, readings, readingAge, age, stale: isStale } = rows.get(name);
    const values = readings.map((reading) => (reading.sensor ? `${reading.sensor}: ` : '') + valuesText(reading)).join('; ');
    return [nodeName(name), [values || '–', 'values'], readings.length ? ago(readingAge) : '–', report?.backlog ?? '–', report?.hops ?? '–',
      isStale ? [`${ago(age)}, stale`, 'stale'] : ago(age)];
  }));
  fillTable('recent', ['Time', 'Node', 'Sensor', 'Values'],
    overview.recent.map((reading) => [timeText(reading), nodeName(reading.node), reading.sensor, [valuesText(reading), 'values']]));
  fillTable('slots', ['Slot', 'g', 'Lanes', 'Header', 'Collisions', 'Decoding'], status.slots.slice(-20).reverse().map((slot) => [
    slot.slot, slot.packets, slot.lanes, `${slot.header_bits} bits`, slot.collisions,
    slot.troubled ? ['overloaded', 'stale'] : `${Math.round(slot.decode_us)} µs`,
  ]));
  fillSelect('quantity', overview.quantities.map((name) => [name, name]));
  fillSelect('node', [['all', 'All'], ...names.map((name) => [`=${name}`, nodeName(name)])]);
  drawMesh(status, (name) => rows.get(name).stale);
}

// A range ends at the last reading if that is older, so that the chart is not empty.
async function updateChart() {
  if (!overview?.quantities.length) return drawChart({});
  const range = byId('range').value;
  const to = (range === 'all' ? overview.last : Math.min(overview.last, overview.now)) + 1;
  const from = range === 'all' ? overview.first : Math.max(overview.first, to - Number(range));
  const query = new URLSearchParams({ quantity: byId('quantity').value, from: new Date(Math.min(from, to - 1)).toISOString(), to: new Date(to).toISOString() });
  if (byId('node').value !== 'all') query.set('node', byId('node').value.slice(1));
  const request = ++chartRequests;
  const chart = await getJSON(`page/chart?${query}`);
  if (request === chartRequests) drawChart(chart);
}

async function poll() {
  const began = Date.now();
  try {
    if (!document.hidden || !overview) {
      overview = await getJSON('page/overview');
      render();
      await updateChart();
    }
  } catch (error) {
    showProblems([`The sink does not answer: ${error.message}`]);
  }
  setTimeout(poll, Math.max(pollPeriod, 5 * (Date.now() - began)));
}

byId('choice').addEventListener('change', () => updateChart().catch((error) => showProblems([error.message])));
poll();
