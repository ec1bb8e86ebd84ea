// Every element is made here. Strings become text nodes, never markup.

export const h = (tag, ...rest) => fill(document.createElement(tag), ...rest);

export const svg = (tag, ...rest) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

function fill(element, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return put(element, ...children);
}

// put replaces an element's children. It flattens lists and skips what is falsy.
export function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

// say leaves text that is already right alone, so that a selection survives and
// a screen reader is not told twice.
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// renew is put, unless the text would be the same.
export function renew(element, ...children) {
  const fresh = h("div", {}, children);
  if (fresh.textContent !== element.textContent) put(element, [...fresh.childNodes]);
}

// setOptions takes names, or a map of values to labels. It keeps the choice if it is still on offer.
export function setOptions(select, options, preferred) {
  const labels = options instanceof Map ? options : new Map(options.map((name) => [name, name])), values = [...labels.keys()];
  if ([...select.options].map((option) => [option.value, option.text]).join() === [...labels].join()) return;
  const choice = [select.value, preferred, values[0]].find((value) => labels.has(value));
  put(select, values.map((value) => h("option", { value }, labels.get(value))));
  select.value = choice;
}

export function button(attributes, text, act) {
  const element = h("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", act);
  return element;
}

export const badge = (kind, text) => h("span", { class: `badge ${kind}` }, text);
