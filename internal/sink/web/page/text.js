// Writes times, numbers and names for people. Times are in milliseconds.

export const second = 1000;
export const minute = 60 * second;
export const hour = 60 * minute;
export const day = 24 * hour;

const maxLabelLength = 18;

// Uses the largest unit of which there are two or more.
export function span(length) {
  const units = [[day, 'days'], [hour, 'h'], [minute, 'min']];
  const [size, unit] = units.find(([unitLength]) => length >= 2 * unitLength) ?? [second, 's'];
  return `${Math.floor(Math.max(length, 0) / size)} ${unit}`;
}

// Takes a time as the API writes it.
export function ago(time, now) {
  const age = now - Date.parse(time);
  return age < -minute ? `dated ${span(-age)} ahead` : `${span(age)} ago`;
}

// Leaves out today's date.
export function timeText(time, now) {
  const date = new Date(time);
  return date.toDateString() === new Date(now).toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}

// Rounds away the digits that a mean makes up.
export function numberText(value, digits = 6) {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

// Keeps a name short enough to be a label in a picture.
export function shortened(title) {
  const characters = [...title];
  return characters.length > maxLabelLength ? `${characters.slice(0, maxLabelLength - 1).join('')}…` : title;
}

export const count = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? '' : 's'}`;

export const titleOf = (node) => node.label || node.name || '(anonymous)';

export const { compare: byText } = new Intl.Collator(undefined, { numeric: true });

export const byTitle = (a, b) => byText(titleOf(a), titleOf(b));
