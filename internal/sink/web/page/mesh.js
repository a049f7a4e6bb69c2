// Draws the nodes and their next hops.
import { byId, measure, svg } from './dom.js';
import { placeLabels } from './labels.js';
import { bounds, layOut, sink } from './layout.js';
import { byTitle, count, shortened, titleOf } from './text.js';

const maxLabels = 120;

// These are in pixels.
const margin = { across: 36, down: 24 };
const nodeRadius = 4.5;
const sinkRadius = 5.5;
const rowHeight = 17;
const heights = { least: 220, map: 400, most: 640 };

// Returns what turns a place in the layout into one in the picture, and the scale.
function fit({ places, outline, otherSinks, isMap }, { width, height }) {
  const { left, top, right, bottom } = bounds([...places.values(), ...outline, ...otherSinks]);
  const across = (width - 2 * margin.across) / (right - left || 1);
  const down = (height - 2 * margin.down) / (bottom - top || 1);
  const scaleX = isMap ? Math.min(across, down) : across;
  const scaleY = isMap ? scaleX : down;
  const at = ([x, y]) => ({
    x: width / 2 + (x - (left + right) / 2) * scaleX,
    y: height / 2 + (y - (top + bottom) / 2) * scaleY,
  });
  return { at, metres: width / scaleX };
}

function drawDot({ x, y, radius, condition, title, name }) {
  return svg('circle', { class: condition, cx: x, cy: y, r: radius, 'data-node': name }, svg('title', {}, title));
}

// Returns the number of dots that were left without a label.
function drawLabels(canvas, dots, frame) {
  const texts = dots.slice(0, maxLabels).map((dot) => svg('text', { class: dot.condition, 'data-node': dot.name }, shortened(dot.title)));
  canvas.append(...texts);
  const sizes = texts.map((text) => text.getBBox());
  const boxes = placeLabels(dots.map((dot, i) => ({ ...dot, size: sizes[i] })), frame);
  texts.forEach((text, i) => {
    const box = boxes[i];
    if (!box) {
      text.remove();
      return;
    }
    text.setAttribute('x', box.x - sizes[i].x);
    text.setAttribute('y', box.y - sizes[i].y);
    if (!box.isFar) return;
    const { x, y } = dots[i];
    const x2 = Math.min(Math.max(x, box.x), box.x + box.width);
    const y2 = Math.min(Math.max(y, box.y), box.y + box.height);
    canvas.prepend(svg('line', { class: 'leader', x1: x, y1: y, x2, y2 }));
  });
  return boxes.filter((box) => !box).length;
}

function noteText(layout, metres, unplaced, unlabelled) {
  return [
    layout.isMap && `North is up; ${Math.round(metres).toLocaleString()} m across.`,
    layout.sinkIsGuessed && "The sink's place is a guess.",
    'Lines are next hops, as nodes last reported them.',
    unplaced && `Left out for want of a position: ${count(unplaced, 'node')}.`,
    unlabelled && `No room for ${count(unlabelled, 'name')}; a dot leads to its node's history.`,
  ].filter(Boolean).join(' ');
}

export function drawMesh(overview) {
  const nodes = overview.nodes.filter((node) => node.watched).sort(byTitle);
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const nextHopOf = ({ report }) => (report?.direct ? sink : byName.get(report?.next_hop));
  const layout = layOut(nodes, nextHopOf, overview.status.area, overview.position);
  const canvas = byId('mesh');
  const treeHeight = Math.min(Math.max(2 * margin.down + rowHeight * layout.rows, heights.least), heights.most);
  canvas.style.height = `${layout.isMap ? heights.map : treeHeight}px`;
  const frame = measure(canvas);
  const { at, metres } = fit(layout, frame);
  const placeOf = (node) => at(layout.places.get(node));

  const shown = nodes.filter((node) => layout.places.has(node));
  const sinkDot = (place, title) => ({ ...at(place), radius: sinkRadius, condition: 'sink', title });
  const nodeDots = shown.map((node) => ({
    ...placeOf(node),
    radius: nodeRadius,
    condition: overview.conditionOf(node),
    title: titleOf(node),
    name: node.name,
  }));
  // Those in trouble get their labels first, and are drawn on top.
  const dots = [
    ...nodeDots.filter((dot) => dot.condition !== 'ok'),
    ...(layout.places.has(sink) ? [sinkDot(layout.places.get(sink), 'sink')] : []),
    ...layout.otherSinks.map((place) => sinkDot(place, 'other sink')),
    ...nodeDots.filter((dot) => dot.condition === 'ok'),
  ];
  canvas.replaceChildren(
    svg('polygon', { class: 'area', points: layout.outline.map(at).map(({ x, y }) => `${x},${y}`).join(' ') }),
    ...shown.filter((node) => layout.places.has(nextHopOf(node))).map((node) => {
      const from = placeOf(node);
      const to = placeOf(nextHopOf(node));
      return svg('line', { class: `hop ${node.state}`, x1: from.x, y1: from.y, x2: to.x, y2: to.y });
    }),
    ...dots.toReversed().map(drawDot),
  );
  const unlabelled = drawLabels(canvas, dots, frame);
  byId('mesh-note').textContent = nodes.length
    ? noteText(layout, metres, nodes.length - shown.length, unlabelled) : 'No named node has reported yet.';
}
