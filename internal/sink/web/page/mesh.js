// Draws the mesh: a map where most positions are known, or else a tree of next hops.
import { byId, measure, svg } from './dom.js';

const metresPerDegree = 111195;
const maxLabels = 60;

// Each leaf gets a row, and a relay stands level with the middle of its children.
function treeLayout(sink, nodes) {
  const places = new Map();
  let row = 0;
  const place = (id, depth) => {
    places.set(id, [depth, 0]);
    const rows = nodes.filter((node) => node.next_hop === id && !places.has(node.id)).map((node) => place(node.id, depth + 1));
    places.set(id, [depth, rows.length ? (rows[0] + rows.at(-1)) / 2 : row++]);
    return places.get(id)[1];
  };
  place(sink, 0);
  for (const node of nodes.toSorted((a, b) => a.hops - b.hops)) {
    if (!places.has(node.id)) place(node.id, node.hops);
  }
  return { places, outline: [], others: [], isMap: false };
}

// The part of a convex polygon that is nearer to own than to other.
function nearerTo(polygon, own, other) {
  const side = ([x, y]) => (x - other[0]) ** 2 + (y - other[1]) ** 2 - (x - own[0]) ** 2 - (y - own[1]) ** 2;
  return polygon.flatMap((point, i) => {
    const next = polygon[(i + 1) % polygon.length];
    const share = side(point) / (side(point) - side(next));
    const crossing = share > 0 && share < 1 ? [point.map((value, axis) => value + share * (next[axis] - value))] : [];
    return side(point) >= 0 ? [point, ...crossing] : crossing;
  });
}

function bounds(points) {
  const along = (axis, pick) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]);
  return [along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)];
}

function mapLayout(sink, located, area) {
  const origin = located[0].position;
  const flat = ({ lat, lon }) => [
    (((lon - origin.lon + 540) % 360) - 180) * metresPerDegree * Math.cos((origin.lat * Math.PI) / 180),
    (origin.lat - lat) * metresPerDegree,
  ];
  const places = new Map(located.map((node) => [node.id, flat(node.position)]));
  const points = (area.points ?? []).map(flat);
  let outline = points;
  if (area.shape === 'circle') {
    outline = Array.from({ length: 60 }, (_, i) => [Math.cos, Math.sin].map((f, axis) => points[0][axis] + area.radius * f((i * Math.PI) / 30)));
  } else if (area.shape === 'voronoi') {
    const [left, top, right, bottom] = bounds([...places.values(), ...points]);
    outline = points.slice(1).reduce((cell, other) => nearerTo(cell, points[0], other), [[left, top], [right, top], [right, bottom], [left, bottom]]);
  }
  // Only a Voronoi cell tells where the sink is. Otherwise it is drawn among its neighbours.
  const near = located.filter((node) => node.next_hop === sink).map((node) => places.get(node.id));
  if (area.shape === 'voronoi') places.set(sink, points[0]);
  else if (near.length) places.set(sink, [0, 1].map((axis) => near.reduce((sum, point) => sum + point[axis], 0) / near.length - (near.length === 1 ? 15 : 0)));
  return { places, outline, others: area.shape === 'voronoi' ? points.slice(1) : [], isMap: true };
}

export function drawMesh(status, isStale) {
  const { id: sink, nodes, area } = status;
  const located = nodes.filter((node) => node.position);
  const { places, outline, others, isMap } = 2 * located.length > nodes.length ? mapLayout(sink, located, area) : treeLayout(sink, nodes);
  const canvas = byId('mesh');
  const { width, height } = measure(canvas);
  const [left, top, right, bottom] = bounds([...places.values(), ...outline, ...others]);
  let [scaleX, scaleY] = [(width - 80) / (right - left || 1), (height - 44) / (bottom - top || 1)];
  if (isMap) scaleX = scaleY = Math.min(scaleX, scaleY);
  const at = ([x, y]) => [width / 2 + (x - (left + right) / 2) * scaleX, height / 2 + 6 + (y - (top + bottom) / 2) * scaleY];
  const dot = (point, kind, name, labelled) => {
    const [cx, cy] = at(point);
    const mark = svg('circle', { class: kind, cx, cy, r: kind === 'sink' ? 7 : 4.5 }, svg('title', {}, name));
    return labelled ? [mark, svg('text', { x: cx, y: cy - 10, 'text-anchor': 'middle' }, [...name].slice(0, 16).join(''))] : [mark];
  };
  const shown = nodes.filter((node) => places.has(node.id));
  canvas.replaceChildren(
    svg('polygon', { class: 'area', points: outline.map(at).join(' ') }),
    ...shown.filter((node) => places.has(node.next_hop)).map((node) => {
      const [[x1, y1], [x2, y2]] = [at(places.get(node.id)), at(places.get(node.next_hop))];
      return svg('line', { class: 'hop', x1, y1, x2, y2 });
    }),
    ...shown.flatMap((node) => dot(places.get(node.id), isStale(node.name) ? 'stale' : 'node', node.name, shown.length <= maxLabels)),
    ...others.flatMap((point) => dot(point, 'sink', 'other sink', true)),
    ...(places.has(sink) ? dot(places.get(sink), 'sink', 'sink', true) : []),
  );
  const hidden = nodes.length - shown.length;
  byId('mesh-note').textContent = !nodes.length ? 'No named node has reported yet.'
    : `${isMap ? `North is up; ${Math.round(width / scaleX).toLocaleString()} m across${area.shape === 'voronoi' ? '' : "; the sink's place is a guess"}. ` : ''}Lines are next hops, as nodes last reported them.${hidden ? ` ${hidden} without a position are left out.` : ''}`;
}
