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
