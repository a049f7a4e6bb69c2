// Builds elements. Text only ever goes in as text nodes.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// Returns a picture's size, and lets it scale until it is next drawn.
export function measure(canvas) {
  const { width, height } = canvas.getBoundingClientRect();
  canvas.setAttribute('viewBox', `0 0 ${width} ${height}`);
  return { width, height };
}

// A cell is text, or [text, class].
export function fillTable(id, titles, rows) {
  const cell = (content) => (Array.isArray(content) ? html('td', { class: content[1] }, content[0]) : html('td', {}, content));
  byId(id).replaceChildren(
    html('thead', {}, html('tr', {}, ...titles.map((title) => html('th', {}, title)))),
    html('tbody', {}, ...rows.map((row) => html('tr', {}, ...row.map(cell)))),
  );
}

// Options are [value, text]. An unchanged list is left alone, since it may be open.
export function fillSelect(id, options) {
  const select = byId(id);
  const chosen = select.value;
  if (options.length === select.length && options.every(([value], i) => select[i].value === value)) return;
  select.replaceChildren(...options.map(([value, text]) => html('option', { value }, text)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

export async function getJSON(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(20000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const nodeName = (name) => name || '(anonymous)';

export const byName = (a, b) => a.localeCompare(b, undefined, { numeric: true });
