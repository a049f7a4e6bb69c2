// Finds room for the labels of a picture, so that none covers another label or a dot.

// These are in pixels.
const padding = 1;
const distances = [7, 16, 28];

// The sides of a dot that are tried, the best first.
const sides = [[0, -1], [1, 0], [0, 1], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

const overlap = (a, b) => a.x < b.x + b.width + padding && b.x < a.x + a.width + padding
  && a.y < b.y + b.height + padding && b.y < a.y + a.height + padding;

function candidates({ x, y }, { width, height }) {
  return distances.flatMap((distance) => sides.map(([across, down]) => {
    const reach = distance / Math.hypot(across, down);
    return {
      x: x + across * (reach + width / 2) - width / 2,
      y: y + down * (reach + height / 2) - height / 2,
      width,
      height,
      isFar: distance > distances[0],
    };
  }));
}

// Each dot has x, y, radius and the size of its label. The result has a box for
// each dot in turn, or undefined where there was no room. Earlier dots choose first.
export function placeLabels(dots, frame) {
  const taken = dots.map(({ x, y, radius }) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius }));
  const fits = (box) => box.x >= 0 && box.y >= 0 && box.x + box.width <= frame.width && box.y + box.height <= frame.height
    && !taken.some((other) => overlap(box, other));
  return dots.map((dot) => {
    const box = dot.size && candidates(dot, dot.size).find(fits);
    if (box) taken.push(box);
    return box;
  });
}
