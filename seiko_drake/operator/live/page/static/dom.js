// Changing the page. All goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const spoken = (name) => name.replaceAll("_", " ");

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const spans = (...names) => names.map((className) => make("span", { className }));

export function write(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined && element.className !== className) element.className = className;
}

// Keeps one child for each item. They are reused, or one could vanish in the middle of a click.
export function list(parent, items, create, update) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  items.forEach((item, k) => update(parent.children[k] ?? parent.appendChild(create(k)), item));
}
