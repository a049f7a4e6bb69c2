// Draws one quantity over time, a line for each node and sensor.
import { byId, html, measure, nodeName, svg } from './dom.js';

const maxLegend = 16;
const colour = (i) => `hsl(${(160 + i * 137.5) % 360} 62% 46%)`;

function ticks(low, high) {
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return [0, 1, 2, 3, 4, 5].map((i) => Number(((first + i) * step).toPrecision(12))).filter((value) => value <= high);
}

function timeLabel(time, span) {
  const day = 86400000;
  const date = new Date(time);
  if (span > 5 * day) return date.toLocaleDateString();
  return date.toLocaleString([], { weekday: span > day ? 'short' : undefined, hour: '2-digit', minute: '2-digit', second: span < 1200000 ? '2-digit' : undefined });
}

// A line breaks where a source was silent for much longer than usual.
function path(points, x, y) {
  const gaps = points.slice(1).map((point, i) => point[0] - points[i][0]);
  const usual = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  return points.map(([time, mean], i) => `${i && gaps[i - 1] <= 8 * usual ? 'L' : 'M'}${x(time).toFixed(1)} ${y(mean).toFixed(1)}h0.1`).join('');
}

export function drawChart(chart) {
  const canvas = byId('chart');
  const { width, height } = measure(canvas);
  const series = chart.series ?? [];
  const points = series.flatMap((line) => line.points);
  if (!points.length) {
    canvas.replaceChildren(svg('text', { x: width / 2, y: height / 2, 'text-anchor': 'middle' }, 'No values in this range.'));
    byId('legend').replaceChildren();
    return;
  }
  const extent = (column) => points.reduce(([low, high], point) => [Math.min(low, point[column]), Math.max(high, point[column])], [Infinity, -Infinity]);
  let [from, to] = extent(0);
  let [low, high] = extent(1);
  if (to - from < 10000) from = to - 10000;
  const margin = (high - low) * 0.06 || Math.abs(high) * 0.05 || 1;
  [low, high] = [low - margin, high + margin];
  const [left, right, top, bottom] = [52, width - 8, 10, height - 22];
  const x = (time) => left + ((time - from) / (to - from)) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  const label = (line) => [nodeName(line.node), line.sensor].filter(Boolean).join(' / ');

  canvas.replaceChildren(
    ...ticks(low, high).flatMap((value) => [
      svg('line', { class: 'grid', x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg('text', { x: left - 6, y: y(value) + 4, 'text-anchor': 'end' }, Math.abs(value) >= 1e7 ? value.toExponential(1) : value),
    ]),
    ...['start', 'middle', 'end'].map((anchor, i) => {
      const time = from + ((to - from) * i) / 2;
      return svg('text', { x: x(time), y: height - 5, 'text-anchor': anchor }, timeLabel(time, to - from));
    }),
    ...series.map((line, i) => {
      const drawn = svg('path', { class: 'series', d: path(line.points, x, y), stroke: colour(i) }, svg('title', {}, label(line)));
      if (line.points.length < 3) drawn.style.strokeWidth = 6;
      return drawn;
    }),
  );
  const unlisted = Math.max(0, series.length - maxLegend) + chart.left_out;
  byId('legend').replaceChildren(
    ...series.slice(0, maxLegend).map((line, i) => {
      const mark = html('b', {}, '● ');
      mark.style.color = colour(i);
      return html('span', {}, mark, label(line));
    }),
    unlisted ? `and ${unlisted} more` : '',
  );
}
