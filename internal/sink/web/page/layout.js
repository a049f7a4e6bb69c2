// Places the mesh on a plane: as a map where most positions are known, or else as a tree of next hops.
// A layout has `places`, a point for each node and for `sink`, and on a map the sink's area.

const metresPerDegree = 111195;
const circleCorners = 60;
// A sink whose place is unknown is drawn this many metres from its only neighbour.
const guessedDistance = 15;

// This stands for the sink among the nodes.
export const sink = { name: 'sink' };

// Each leaf gets a row, and a relay stands level with the middle of its children.
function treeLayout(nodes, nextHopOf) {
  const places = new Map();
  let nextRow = 0;
  const place = (parent, depth) => {
    places.set(parent, [depth, 0]); // this ends a loop of stale next hops
    const rows = nodes.filter((node) => nextHopOf(node) === parent && !places.has(node)).map((node) => place(node, depth + 1));
    const row = rows.length ? (rows[0] + rows.at(-1)) / 2 : nextRow++;
    places.set(parent, [depth, row]);
    return row;
  };
  place(sink, 0);
  const hopsOf = (node) => node.report?.hops ?? 1;
  for (const node of nodes.toSorted((a, b) => hopsOf(a) - hopsOf(b))) {
    if (!places.has(node)) place(node, hopsOf(node));
  }
  return { places, outline: [], otherSinks: [], rows: nextRow };
}

// Returns the part of a convex polygon that is nearer to own than to other.
function nearerTo(polygon, own, other) {
  const side = ([x, y]) => (x - other[0]) ** 2 + (y - other[1]) ** 2 - (x - own[0]) ** 2 - (y - own[1]) ** 2;
  return polygon.flatMap((point, i) => {
    const next = polygon[(i + 1) % polygon.length];
    const share = side(point) / (side(point) - side(next));
    const crossing = share > 0 && share < 1 ? [point.map((value, axis) => value + share * (next[axis] - value))] : [];
    return side(point) >= 0 ? [point, ...crossing] : crossing;
  });
}

export function bounds(points) {
  const along = (axis, pick) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]);
  return { left: along(0, Math.min), top: along(1, Math.min), right: along(0, Math.max), bottom: along(1, Math.max) };
}

function outlineOf(area, points, places) {
  if (area.shape === 'circle') {
    const [x, y] = points[0];
    const angles = Array.from({ length: circleCorners }, (_, i) => (2 * Math.PI * i) / circleCorners);
    return angles.map((angle) => [x + area.radius * Math.cos(angle), y + area.radius * Math.sin(angle)]);
  }
  if (area.shape === 'voronoi') {
    const { left, top, right, bottom } = bounds([...places, ...points]);
    const frame = [[left, top], [right, top], [right, bottom], [left, bottom]];
    return points.slice(1).reduce((cell, other) => nearerTo(cell, points[0], other), frame);
  }
  return points;
}

function amongNeighbours(neighbours) {
  const mean = (axis) => neighbours.reduce((sum, point) => sum + point[axis], 0) / neighbours.length;
  return [mean(0) - (neighbours.length === 1 ? guessedDistance : 0), mean(1)];
}

function mapLayout(located, nextHopOf, area, position) {
  const origin = located[0].position;
  const flat = ({ lat, lon }) => [
    (((lon - origin.lon + 540) % 360) - 180) * metresPerDegree * Math.cos((origin.lat * Math.PI) / 180),
    (origin.lat - lat) * metresPerDegree,
  ];
  const places = new Map(located.map((node) => [node, flat(node.position)]));
  const points = (area.points ?? []).map(flat);
  const isVoronoi = area.shape === 'voronoi';
  const neighbours = located.filter((node) => nextHopOf(node) === sink).map((node) => places.get(node));
  if (position) places.set(sink, flat(position));
  else if (isVoronoi) places.set(sink, points[0]);
  else if (neighbours.length) places.set(sink, amongNeighbours(neighbours));
  return {
    places,
    outline: outlineOf(area, points, [...places.values()]),
    otherSinks: isVoronoi ? points.slice(1) : [],
    isMap: true,
    sinkIsGuessed: !position && !isVoronoi,
  };
}

export function layOut(nodes, nextHopOf, area, position) {
  const located = nodes.filter((node) => node.position);
  return 2 * located.length > nodes.length ? mapLayout(located, nextHopOf, area, position) : treeLayout(nodes, nextHopOf);
}
