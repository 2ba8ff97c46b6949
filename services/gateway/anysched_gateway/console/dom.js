// Elements are built here, and never from markup, so that users' text stays text.

/** An element. An attribute that starts with "on" is a listener; false and null are left out. */
export function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (shown(value)) element.setAttribute(name, value === true ? "" : value);
    }
  }
  element.append(...children.flat(Infinity).filter((each) => shown(each) && each !== ""));
  return element;
}

const shown = (value) => value !== false && value !== null && value !== undefined;

/** Changes only what differs, so that a live page keeps its focus and selection. */
export function fill(parent, ...children) {
  const wanted = [...h("div", ...children).childNodes];
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (sameContainer(old, node)) fill(old, ...node.childNodes);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// A button with other words has another listener.
const sameContainer = (old, node) =>
  old instanceof Element && old.tagName !== "BUTTON" && old.cloneNode().isEqualNode(node.cloneNode());

export const card = (title, aside, ...body) =>
  h("section.card", h("div.heading", h("h2", title), aside), body);

export const tile = (label, value, note, kind = "plain") =>
  h(`div.tile.${kind}`, h("div.label", label), h("div.value", value), h("div.note", note));

export const notice = (kind, ...text) => h(`p.notice.${kind}`, text);

export const field = (label, control, hint) =>
  h("label.field", h("span", label), control, hint && h("small", hint));

/** Each entry is [the classes of its mark, its text]. */
export const legend = (...entries) =>
  h("ul.legend", entries.filter(Boolean).map(([mark, text]) => h("li", h(`i.${mark}`), text)));

/** Each column is [its heading, its classes, a function from a row to its cell]. */
export function table(columns, rows) {
  const line = (tag, cell) => h("tr", columns.map((each) => h(`${tag}.${each[1]}`, cell(each))));
  return h(
    "table",
    h("thead", line("th", (column) => column[0])),
    h("tbody", rows.map((row) => line("td", (column) => column[2](row)))),
  );
}
