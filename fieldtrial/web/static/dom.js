// Building the page. Text always goes in as text, and never as HTML.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter(Boolean);

export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  element.append(...present(children));
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  return element;
}

// The keyboard's place, the open folds and the scrolled lists outlast the new content, by their ids.
export function fill(id, ...children) {
  const box = byId(id);
  const focused = box.contains(document.activeElement) && document.activeElement;
  const kept = [...box.querySelectorAll("details[id], .list[id]")].map((old) => [old.id, old.open, old.scrollTop]);
  box.replaceChildren(...present(children));
  for (const [name, open, scrollTop] of kept) Object.assign(byId(name) ?? {}, { open, scrollTop });
  if (focused?.id) byId(focused.id)?.focus({ preventScroll: true });
}

export function menu(choices, value, chosen, properties) {
  const options = choices.map(([key, text]) => make("option", { value: key }, text));
  return make("select", { ...properties, value, onchange: (event) => chosen(event.target.value) }, options);
}

export function tick(id, text, checked, ticked) {
  const box = make("input", { type: "checkbox", id, checked, onchange: () => ticked(box.checked) });
  return make("label", { className: "tick" }, box, make("span", {}, text));
}

export const items = (texts, className = "") =>
  texts.length > 0 &&
  make(
    "ul",
    { className },
    texts.map((text) => make("li", {}, text)),
  );

export const hint = (text) => make("p", { className: "hint" }, text);
