// Builds elements. Text only ever goes in as text nodes.

const requestTimeout = 20000;

export const byId = (id) => document.getElementById(id);

// An attribute or a child that is false or undefined is left out.
function fill(element, attributes, children) {
  const isGiven = (value) => value !== false && value !== undefined;
  for (const [name, value] of Object.entries(attributes)) {
    if (isGiven(value)) element.setAttribute(name, value);
  }
  element.append(...children.filter(isGiven));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// Replaces only the children that differ, so that a refresh spoils no click, focus or selection in the others.
export function update(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

// Returns a picture's size, and lets it scale until it is next drawn.
export function measure(canvas) {
  const { width, height } = canvas.getBoundingClientRect();
  canvas.setAttribute('viewBox', `0 0 ${width} ${height}`);
  return { width, height };
}

// A cell is text, or [text, class].
export function fillTable(id, titles, rows) {
  const cell = (content) => (Array.isArray(content) ? html('td', { class: content[1] }, content[0]) : html('td', {}, content));
  update(byId(id), [
    html('thead', {}, html('tr', {}, ...titles.map((title) => html('th', {}, title)))),
    html('tbody', {}, ...rows.map((row) => html('tr', {}, ...row.map(cell)))),
  ]);
}

// An unchanged list is left alone, since it may be open.
export function fillSelect(id, values) {
  const select = byId(id);
  const chosen = select.value;
  if (values.length === select.length && values.every((value, i) => select[i].value === value)) return;
  select.replaceChildren(...values.map((value) => html('option', { value }, value)));
  if (values.includes(chosen)) select.value = chosen;
}

export async function getJSON(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(requestTimeout) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
