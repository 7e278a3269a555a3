// Views describe the page with `h`, and `render` changes only what differs, so a refresh keeps focus, scroll
// and half-typed text. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "spec"]);
const described = new WeakMap();

/** `h("a.button.primary", {href}, "Text")`. The attributes may be left out; `key` identifies one among its siblings. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const props = rest[0]?.constructor === Object ? { ...rest.shift() } : {};
  props.class = [...classes, props.class].filter(Boolean).join(" ") || null;
  return new Description(tag, props, tidy(rest));
}

class Description {
  constructor(tag, props, children) {
    Object.assign(this, { tag, props, children });
  }
}

// What is absent still takes a place, so that its siblings keep theirs when it comes and goes.
function tidy(children) {
  const asText = (child) => (child === null || child === undefined || child === false ? "" : String(child));
  return children.flat(Infinity).map((child) => (child instanceof Description ? child : asText(child)));
}

export function render(root, ...children) {
  const focused = document.activeElement;
  const fallback = focused?.parentElement?.closest("[tabindex]");
  patchChildren(root, tidy(children));
  // Moving or removing an element takes its focus away.
  if (document.activeElement !== focused) (focused.isConnected ? focused : fallback)?.focus({ preventScroll: true });
}

function identity(child, index) {
  if (!(child instanceof Description)) return `text at ${index}`;
  return child.props.key === undefined ? `${child.tag} at ${index}` : `${child.tag} named ${child.props.key}`;
}

function patchChildren(parent, children) {
  const existing = new Map([...parent.childNodes].map((node, index) => [identity(described.get(node), index), node]));
  const nodes = children.map((child, index) => {
    const node = existing.get(identity(child, index)) ?? create(child, parent);
    existing.delete(identity(child, index));
    patch(node, child);
    return node;
  });
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  nodes.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function create(child, parent) {
  if (!(child instanceof Description)) return document.createTextNode("");
  const inSvg = child.tag === "svg" || parent.namespaceURI === SVG;
  return inSvg ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function patch(node, child) {
  if (!(child instanceof Description)) {
    if (node.data !== child) node.data = child;
    return;
  }
  const before = described.get(node)?.props ?? {};
  described.set(node, child);
  // A custom element looks after its own children.
  if (!child.tag.includes("-")) patchChildren(node, child.children);
  // Compared with the last description, not with the element, so what the user changed stays as they left it.
  for (const name of Object.keys({ ...before, ...child.props })) {
    if (name !== "key" && before[name] !== child.props[name]) assign(node, name, child.props[name]);
  }
}

function assign(node, name, value) {
  // A field's own text comes back trimmed, and must not lose the space that was just typed.
  if (name === "value" && node.tagName === "INPUT" && node.value.trim() === value) return;
  if (name.startsWith("on")) node[name] = value ?? null;
  else if (PROPERTIES.has(name)) node[name] = value ?? "";
  else if (name.startsWith("--")) node.style.setProperty(name, value ?? null);
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}
