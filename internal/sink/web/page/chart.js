// Draws one quantity over time. Each node and sensor has a line through its means,
// and a band from its least to its greatest values. A point is [time, mean, least, greatest].
import { timeTicks, valueTicks } from './axes.js';
import { byId, measure, svg } from './dom.js';
import { placeLabels } from './labels.js';
import { numberText, shortened } from './text.js';

// The style sheet has this many colours.
export const colourCount = 8;

// These are in pixels.
const margin = { top: 10, right: 8, bottom: 22 };
const digitWidth = 6.5;
const lineHeight = 12;
const timeLabelWidth = 70;
const extremeRadius = 3;

// The share of the range of values that is left free above and below.
const headroom = 0.06;

function valueRange(points) {
  const low = points.reduce((least, point) => Math.min(least, point[2]), Infinity);
  const high = points.reduce((most, point) => Math.max(most, point[3]), -Infinity);
  const room = high * headroom - low * headroom || Math.abs(high) * headroom || 1;
  return [Math.max(low - room, -Number.MAX_VALUE), Math.min(high + room, Number.MAX_VALUE)];
}

export function linePath(line, { x, y }) {
  const place = (point) => `${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}`;
  return line.runs.map((run) => `M${run.map(place).join('L')}`).join('');
}

function drawLine(line, plot) {
  const { x, y } = plot;
  const edge = (run, column) => run.map((point) => `${x(point[0]).toFixed(1)} ${y(point[column]).toFixed(1)}`);
  const band = line.runs.map((run) => `M${[...edge(run, 3), ...edge(run, 2).reverse()].join('L')}Z`).join('');
  const lone = line.runs.filter((run) => run.length === 1).map((run) => `M${edge(run, 1)}h0.1`).join('');
  return svg('g', { class: line.colour === undefined ? 'series rest' : `series colour-${line.colour}` },
    svg('path', { class: 'band', d: band }),
    svg('path', { class: 'mean', d: linePath(line, plot) }),
    svg('path', { class: 'lone', d: lone }));
}

function drawTimeAxis({ from, to, x, left, right, top, bottom }) {
  const ticks = timeTicks(from, to, Math.max(2, Math.floor((right - left) / timeLabelWidth)));
  return ticks.flatMap(([time, label]) => [
    svg('line', { class: 'grid', x1: x(time), x2: x(time), y1: top, y2: bottom }),
    ...(x(time) + (label.length * digitWidth) / 2 < right + margin.right
      ? [svg('text', { x: x(time), y: bottom + 16, 'text-anchor': 'middle' }, label)] : []),
  ]);
}

function drawValueAxis(ticks, { y, left, right }) {
  return ticks.flatMap(([value, label]) => [
    svg('line', { class: 'grid', x1: left, x2: right, y1: y(value), y2: y(value) }),
    svg('text', { class: 'value-tick', x: left - 6, y: y(value) + 4, 'text-anchor': 'end' }, label),
  ]);
}

// A mark is a place in the chart that has a label.
function markAt(x, y, radius, kind, text) {
  return { x, y, radius, kind, text, size: { width: text.length * digitWidth, height: lineHeight } };
}

function limitMark({ alert, value }, { y, left }) {
  const text = `${shortened(alert)}: ${numberText(value)}`;
  return markAt(left + (text.length * digitWidth) / 2 + 1, y(value), 0, 'limit', text);
}

// Marks the least and the greatest value, since a short spike among thirty lines is only a hair.
function extremeMarks({ lines, x, y }) {
  const places = lines.flatMap((line) => line.runs.flat().map(([time, , least, most]) => ({ line, time, least, most })));
  const lowest = places.reduce((best, place) => (place.least < best.least ? place : best));
  const highest = places.reduce((best, place) => (place.most > best.most ? place : best));
  const mark = ({ line, time }, value) =>
    markAt(x(time), y(value), extremeRadius, 'extreme', `${numberText(value)} at ${shortened(line.nodeTitle)}`);
  return lowest.least < highest.most ? [mark(lowest, lowest.least), mark(highest, highest.most)] : [];
}

// The labels stay inside the axes.
function drawMarks(marks, { left, right, bottom }) {
  const boxes = placeLabels(marks.map((mark) => ({ ...mark, x: mark.x - left })), { width: right - left, height: bottom });
  return marks.map(({ x, y, radius, kind, text }, i) => {
    const shape = kind === 'limit' ? svg('line', { x1: left, x2: right, y1: y, y2: y }) : svg('circle', { cx: x, cy: y, r: radius });
    const box = boxes[i];
    const label = box && svg('text', { x: left + box.x + box.width / 2, y: box.y + box.height / 2 }, text);
    return svg('g', { class: `mark ${kind}` }, shape, label);
  });
}

// Returns the plot: the lines, and where they were drawn. It is undefined for an empty chart.
export function drawChart({ from, to, lines, limits }) {
  const canvas = byId('chart');
  const { width, height } = measure(canvas);
  const points = lines.flatMap((line) => line.runs.flat());
  if (!points.length) {
    canvas.replaceChildren(svg('text', { x: width / 2, y: height / 2, 'text-anchor': 'middle' }, 'No values in this range.'));
    return undefined;
  }
  const [low, high] = valueRange(points);
  const ticks = valueTicks(low, high);
  const left = 12 + digitWidth * Math.max(2, ...ticks.map(([, label]) => label.length));
  const right = width - margin.right;
  const bottom = height - margin.bottom;
  const plot = {
    lines, from, to, left, right, bottom,
    top: margin.top,
    x: (time) => left + ((time - from) / (to - from)) * (right - left),
    // Halving keeps the difference of two huge values finite.
    y: (value) => bottom - ((value / 2 - low / 2) / (high / 2 - low / 2)) * (bottom - margin.top),
    timeAt: (x) => from + ((x - left) / (right - left)) * (to - from),
  };
  const isPicked = (line) => line.colour !== undefined;
  const limitMarks = limits.filter(({ value }) => value > low && value < high).map((limit) => limitMark(limit, plot));
  canvas.classList.toggle('has-picks', lines.some(isPicked));
  canvas.replaceChildren(
    ...drawValueAxis(ticks, plot),
    ...drawTimeAxis(plot),
    ...lines.toSorted((a, b) => isPicked(a) - isPicked(b)).map((line) => drawLine(line, plot)),
    ...drawMarks([...limitMarks, ...extremeMarks(plot)], plot),
  );
  return plot;
}
