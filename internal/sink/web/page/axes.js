// Chooses round values and round local times for a chart's axes.
import { day, hour, minute, numberText, second } from './text.js';

const wantedValueTicks = 6;
const month = 30 * day;
const timeSteps = [
  ...[1, 2, 5, 10, 15, 30].map((n) => n * second),
  ...[1, 2, 3, 5, 10, 15, 30].map((n) => n * minute),
  ...[1, 2, 3, 6, 8, 12].map((n) => n * hour),
  ...[1, 2, 3, 7, 14].map((n) => n * day),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 240, 1200, 12000].map((n) => n * month),
];

// Returns [value, label] pairs.
export function valueTicks(low, high) {
  const rough = high / wantedValueTicks - low / wantedValueTicks;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: wantedValueTicks + 1 }, (_, i) => (first + i) * step)
    .filter((value) => value <= high)
    .map((value) => [value, numberText(value, 12)]);
}

// Returns the i-th round time from a little before start. The calendar does the
// counting, so ticks stay round across a change of summer time.
function roundTime(start, step, i) {
  const date = new Date(start);
  date.setHours(0, 0, 0, 0);
  if (step >= month) {
    const months = step / month;
    const index = (Math.floor((12 * date.getFullYear() + date.getMonth()) / months) + i) * months;
    date.setFullYear(Math.floor(index / 12), index % 12, 1);
  } else if (step >= day) {
    date.setDate(date.getDate() + (i * step) / day);
  } else {
    date.setMilliseconds((Math.floor((start - date) / step) + i - 1) * step);
  }
  return date;
}

function timeLabel(date, step) {
  const isMidnight = date.getHours() + date.getMinutes() + date.getSeconds() === 0;
  if (step >= month) return date.toLocaleDateString([], { year: 'numeric', month: 'short' });
  if (step >= day || isMidnight) return date.toLocaleDateString([], { month: 'short', day: 'numeric' });
  return date.toLocaleTimeString([], { hour: 'numeric', minute: '2-digit', second: step < minute ? '2-digit' : undefined });
}

// Returns at most about `most` [time, label] pairs.
export function timeTicks(from, to, most) {
  const step = timeSteps.find((length) => (to - from) / length <= most) ?? timeSteps.at(-1);
  return Array.from({ length: most + 4 }, (_, i) => roundTime(from, step, i))
    .filter((date) => date >= from && date <= to)
    .map((date) => [date.getTime(), timeLabel(date, step)]);
}
