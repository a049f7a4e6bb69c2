// Keeps what the chart shows: the quantity, the range of time, and the nodes that are picked out.
import { colourCount, drawChart } from './chart.js';
import { byId, fillSelect, getJSON, html, update } from './dom.js';
import { followPointer, setPlot } from './pointer.js';
import { byText, count, day, second, span } from './text.js';

const shortestRange = 10 * second;
// The API takes the years 1 to 9999.
const earliestTime = Date.parse('0001-01-02T00:00:00Z');
const latestTime = Date.parse('9999-12-31T00:00:00Z');
// A long chart is fetched again only this often, or once a step if that is sooner.
const longestRest = 30 * second;

let overview;
let chart; // the last answer, with its quantity and range
let failure;
let requests = 0;
let zoom; // a range, while the user has chosen one on the chart
let rangeBeforeZoom;
const picked = new Map(); // a colour for each node's name, oldest first

// A range ends now, so that a sensor that has stopped leaves a gap. If that would
// leave the chart empty, it ends at the last reading.
function chosenRange() {
  if (zoom) return zoom;
  const { first, last, now } = overview;
  const choice = byId('range').value;
  const length = choice === 'all' ? Infinity : Number(choice);
  let to = choice === 'all' ? Math.max(now, last) : now;
  if (last < now - length || last < now - 30 * day) to = last;
  return { from: Math.min(Math.max(first, to - length), to - shortestRange), to: to + 1 };
}

function queryOf({ from, to }, nodes, others) {
  const bound = (time) => new Date(Math.min(Math.max(time, earliestTime), latestTime)).toISOString();
  return new URLSearchParams([...Object.entries({ ...others, from: bound(from), to: bound(to) }), ...nodes.map((name) => ['node', name])]);
}

// The nodes that are picked out are asked for apart, since fewer lines come in finer steps.
async function fetchChart(quantity, range) {
  const names = [...picked.keys()];
  const get = (nodes) => getJSON(`page/chart?${queryOf(range, nodes, { quantity })}`);
  const [all, few] = await Promise.all([get([]), names.length ? get(names) : undefined]);
  const linesOf = (answer) => (answer?.lines ?? []).map((line) => ({ ...line, step: answer.step }));
  const lines = [...linesOf(all).filter((line) => !names.includes(line.node)), ...linesOf(few)];
  return { ...range, quantity, lines, step: all.step, leftOut: all.left_out, fetchedAt: Date.now() };
}

async function load() {
  const request = ++requests;
  const outcome = await fetchChart(byId('quantity').value, chosenRange()).catch((error) => error);
  if (request !== requests) return;
  failure = outcome instanceof Error ? outcome : undefined;
  if (!failure) chart = outcome;
  redrawHistory();
}

const hasAlert = (name) => overview.status.alerts.some((alert) => alert.node === name && alert.quantity === chart.quantity);

// With nothing picked, a few nodes each get a colour. Among many, only those with an alert do.
function coloursOf(names) {
  if (picked.size) return picked;
  const coloured = names.length > colourCount ? names.filter(hasAlert).slice(0, colourCount) : names;
  return new Map(coloured.map((name, i) => [name, i]));
}

function showLegend(names, colours) {
  const chip = (name) => {
    const colour = colours.has(name) ? `colour-${colours.get(name)}` : false;
    return html('button', { type: 'button', class: colour, 'aria-pressed': String(picked.has(name)), 'data-pick': name },
      html('bdi', {}, overview.titleOf(name)));
  };
  const clear = html('button', { type: 'button', id: 'unpick', disabled: !picked.size }, 'Pick none');
  // A phone shows only the first few rows.
  const alertsFirst = names.toSorted((a, b) => hasAlert(b) - hasAlert(a));
  update(byId('legend'), [clear, ...alertsFirst.map(chip)]);
}

function noteText() {
  if (failure) return `The chart could not be refreshed: ${failure.message}`;
  const hasBands = chart.lines.some((line) => line.runs.flat().some(([, , least, most]) => least < most));
  return [
    hasBands && `A band runs from the least to the greatest value in each ${span(Math.max(chart.step, second))}.`,
    'Drag to zoom. Pick out nodes below.',
    chart.leftOut && `${count(chart.leftOut, 'more line')} did not fit; choose their nodes in the list.`,
  ].filter(Boolean).join(' ');
}

export function redrawHistory() {
  if (chart || failure) byId('chart-note').textContent = noteText();
  if (!chart) return;
  const names = [...new Set([...chart.lines.map((line) => line.node), ...picked.keys()])];
  names.sort((a, b) => byText(overview.titleOf(a), overview.titleOf(b)));
  const colours = coloursOf(names);
  const lines = chart.lines.map((line) => ({
    ...line,
    nodeTitle: overview.titleOf(line.node),
    title: [overview.titleOf(line.node), line.sensor].filter(Boolean).join(' / '),
    colour: colours.get(line.node),
  }));
  const limits = overview.limits.filter((limit) => limit.quantity === chart.quantity);
  setPlot(drawChart({ ...chart, lines, limits }));
  showLegend(names, colours);

  const machines = [...picked.keys()].flatMap((name) => [name, ...(overview.nodes.find((node) => node.name === name)?.was ?? [])]);
  byId('download').href = `api/v1/readings?${queryOf(chart, machines, { format: 'csv' })}`;
}

export async function showHistory(latest) {
  overview = latest;
  // The first quantity is the one that the page opens with: one that has an alert, if any does.
  const alerted = [...overview.status.alerts, ...overview.limits].map(({ quantity }) => quantity);
  fillSelect('quantity', [...new Set([...alerted.filter((name) => overview.quantities.includes(name)), ...overview.quantities])]);
  const isFresh = chart?.lines.length && Date.now() - chart.fetchedAt < Math.min(chart.step, longestRest);
  if (overview.status.readings && !isFresh) await load();
}

// When all colours are in use, the node that was picked first gives up its own.
function togglePick(name) {
  if (picked.delete(name)) return;
  if (picked.size === colourCount) picked.delete(picked.keys().next().value);
  const used = new Set(picked.values());
  let colour = 0;
  while (used.has(colour)) colour++;
  picked.set(name, colour);
}

// Picks out one node, in the given quantity or else in one that the node has.
export function showNode(name, quantity) {
  const node = overview.nodes.find((candidate) => candidate.name === name);
  const own = (node?.sensors ?? []).flatMap((sensor) => sensor.values.map((value) => value.name));
  const choices = [quantity, byId('quantity').value, ...own];
  const choice = choices.find((value) => own.includes(value) && overview.quantities.includes(value));
  if (choice !== undefined) byId('quantity').value = choice;
  picked.clear();
  togglePick(name);
  byId('chart-card').scrollIntoView({ block: 'nearest' });
  load();
}

function zoomTo(from, to) {
  if (!zoom) rangeBeforeZoom = byId('range').value;
  const lacking = Math.max(0, shortestRange - (to - from)) / 2;
  zoom = { from: Math.floor(from - lacking), to: Math.ceil(to + lacking) };
  byId('range').value = 'zoomed';
  byId('reset').hidden = false;
  load();
}

// Moves each end of the range by a share of its length. Zooming out stops at the present.
function move(fromShare, toShare) {
  const { from, to } = chosenRange();
  const length = to - from;
  const end = to + toShare * length;
  const beyond = Math.max(0, end - Math.max(overview.now, overview.last, to));
  zoomTo(from + fromShare * length - beyond, end - beyond);
}

function endZoom() {
  if (byId('range').value === 'zoomed') byId('range').value = rangeBeforeZoom;
  zoom = undefined;
  byId('reset').hidden = true;
  load();
}

byId('quantity').addEventListener('change', load);
byId('range').addEventListener('change', endZoom);
byId('reset').addEventListener('click', endZoom);
byId('earlier').addEventListener('click', () => move(-0.5, -0.5));
byId('later').addEventListener('click', () => move(0.5, 0.5));
byId('zoom-in').addEventListener('click', () => move(0.25, -0.25));
byId('zoom-out').addEventListener('click', () => move(-0.5, 0.5));
byId('legend').addEventListener('click', (event) => {
  const button = event.target.closest('button');
  if (!button) return;
  if (button.id === 'unpick') picked.clear();
  else togglePick(button.dataset.pick);
  redrawHistory();
  load();
});
followPointer({ onZoom: zoomTo, onReset: endZoom });
