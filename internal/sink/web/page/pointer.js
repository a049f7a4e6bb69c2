// Reads out the chart's values under a mouse or a finger, and zooms on a drag.
import { linePath } from './chart.js';
import { byId, html, measure, svg } from './dom.js';
import { numberText } from './text.js';

// These are in pixels.
const shortestDrag = 12;
const reach = 10;
const readoutOffset = 14;

const maxReadouts = 9;

let plot;
let place; // of the pointer, while it is on the chart
let dragStart;

// Returns the point of a line that stands for the pointer's time, or undefined in a gap.
// Of the points within reach it takes the one nearest to the pointer, so that a spike is easy to hit.
function pointAt(line, isNearest) {
  const across = (point) => Math.abs(plot.x(point[0]) - place.x);
  const run = line.runs.find((points) => place.x >= plot.x(points[0][0]) - reach && place.x <= plot.x(points.at(-1)[0]) + reach);
  const distance = (point) => across(point) + (isNearest && across(point) <= reach ? heightFrom(point) - plot.bottom : 0);
  return run?.reduce((best, point) => (distance(point) < distance(best) ? point : best));
}

// Returns how far the pointer is from a point's band, and a little more the farther it is from the mean.
function heightFrom([, mean, least, most]) {
  const outside = Math.max(plot.y(most) - place.y, place.y - plot.y(least), 0);
  return outside + Math.abs(plot.y(mean) - place.y) / plot.bottom;
}

// Returns the line nearest to the pointer, and then those that have a colour.
function hitsAt() {
  const near = plot.lines.map((line) => ({ line, point: pointAt(line, true) })).filter((hit) => hit.point);
  if (!near.length) return [];
  const nearest = near.reduce((best, hit) => (heightFrom(hit.point) < heightFrom(best.point) ? hit : best));
  const coloured = near.filter((hit) => hit !== nearest && hit.line.colour !== undefined);
  return [nearest, ...coloured.map(({ line }) => ({ line, point: pointAt(line, false) }))].slice(0, maxReadouts);
}

const colourOf = (line) => (line.colour === undefined ? 'unpicked' : `colour-${line.colour}`);

function readoutRow({ line, point: [, mean, least, most] }) {
  const spread = least < most ? ` (${numberText(least)} to ${numberText(most)})` : '';
  return html('div', { class: colourOf(line) },
    html('bdi', {}, line.title),
    html('span', {}, html('b', {}, spread ? numberText(mean, 4) : numberText(mean, 10)), spread));
}

function showReadout(hits) {
  const readout = byId('readout');
  readout.hidden = !hits.length;
  if (!hits.length) return;
  const time = new Date(hits[0].point[0]).toLocaleString([], { dateStyle: 'medium', timeStyle: 'medium' });
  readout.replaceChildren(html('p', { class: 'note' }, time), ...hits.map(readoutRow));
  readout.style.left = '0';
  const { offsetWidth: width, offsetHeight: height } = readout;
  const x = place.x > (plot.left + plot.right) / 2 ? place.x - readoutOffset - width : place.x + readoutOffset;
  readout.style.left = `${Math.max(0, Math.min(x, plot.right - width))}px`;
  readout.style.top = `${place.y > plot.bottom / 2 ? plot.top : plot.bottom - height}px`;
}

const isDragging = () => dragStart !== undefined && Math.abs(place.x - dragStart) >= shortestDrag;

function draw() {
  const canvas = byId('pointer');
  measure(canvas);
  canvas.replaceChildren();
  showReadout([]);
  if (!plot || !place) return;
  const { top, bottom, x, y } = plot;
  if (isDragging()) {
    const width = Math.abs(place.x - dragStart);
    canvas.append(svg('rect', { x: Math.min(place.x, dragStart), y: top, width, height: bottom - top }));
    return;
  }
  const hits = hitsAt();
  canvas.append(
    svg('line', { x1: place.x, x2: place.x, y1: top, y2: bottom }),
    ...hits.slice(0, 1).map(({ line }) => svg('path', { class: colourOf(line), d: linePath(line, plot) })),
    ...hits.map(({ line, point }) => svg('circle', { class: colourOf(line), cx: x(point[0]), cy: y(point[1]), r: 3.5 })),
  );
  showReadout(hits);
}

// Takes what drawChart returned.
export function setPlot(drawn) {
  plot = drawn;
  draw();
}

export function followPointer({ onZoom, onReset }) {
  const area = byId('plot');
  const listen = (type, handle) => area.addEventListener(type, (event) => {
    if (!plot) return;
    const box = area.getBoundingClientRect();
    place = { x: Math.min(Math.max(event.clientX - box.left, plot.left), plot.right), y: event.clientY - box.top };
    handle(event);
    draw();
  });
  const leave = () => {
    place = undefined;
    dragStart = undefined;
  };
  listen('pointerdown', (event) => {
    if (event.button !== 0) return;
    dragStart = place.x;
    area.setPointerCapture(event.pointerId);
  });
  listen('pointermove', () => {});
  listen('pointerup', () => {
    if (isDragging()) {
      onZoom(plot.timeAt(Math.min(place.x, dragStart)), plot.timeAt(Math.max(place.x, dragStart)));
      leave();
    }
    dragStart = undefined;
  });
  listen('pointercancel', leave);
  // Otherwise a quick drag counts as a fling, and the browser swallows the next tap to end it.
  area.addEventListener('touchmove', (event) => {
    if (isDragging() && event.cancelable) event.preventDefault();
  }, { passive: false });
  // A finger leaves when it lifts, and its readout stays until the next touch elsewhere.
  area.addEventListener('pointerleave', (event) => {
    if (event.pointerType === 'touch') return;
    leave();
    draw();
  });
  document.addEventListener('pointerdown', (event) => {
    if (area.contains(event.target)) return;
    leave();
    draw();
  });
  area.addEventListener('dblclick', onReset);
}
