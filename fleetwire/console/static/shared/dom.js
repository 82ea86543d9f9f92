// Describes the page with `h`, and brings it up to date with `render`.
// Text only ever becomes text nodes, so markup in a street name or an id stays text. Elements are changed in
// place, so an update keeps the focus, the scroll position and what is being typed.

const SVG_TAGS = new Set(["svg", "path"]);
const PROPERTIES = /^(on.*|value|checked)$/;
const described = new WeakMap(); // what each element was last made from

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An element's description. `key` tells it from its siblings; children that are absent are left out. */
export const h = (tag, attributes = {}, ...children) => ({ tag, attributes, children: present(children) });

export function render(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, present(children));
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
}

const identity = (child) => (child?.tag ? `${child.tag} ${child.attributes.key ?? child.attributes.class ?? ""}` : "");

function patchChildren(parent, children) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    const name = node.nodeType === Node.TEXT_NODE ? "" : identity(described.get(node)) || "foreign";
    if (!spare.has(name)) spare.set(name, []);
    spare.get(name).push(node);
  }
  const nodes = children.map((child) => patch(spare.get(identity(child))?.shift(), child));
  for (const node of [...spare.values()].flat()) node.remove();
  let place = parent.firstChild;
  for (const node of nodes) {
    if (node === place) place = node.nextSibling;
    else parent.insertBefore(node, place);
  }
}

function patch(node, child) {
  if (!child.tag) {
    node ??= document.createTextNode("");
    if (node.data !== String(child)) node.data = child;
    return node;
  }
  node ??= SVG_TAGS.has(child.tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", child.tag)
    : document.createElement(child.tag);
  const before = described.get(node)?.attributes ?? {};
  patchChildren(node, child.children); // first, since a select's value needs its options
  for (const name of Object.keys({ ...before, ...child.attributes })) {
    if (name !== "key" && before[name] !== child.attributes[name]) set(node, name, child.attributes[name]);
  }
  described.set(node, child);
  return node;
}

function set(node, name, value) {
  if (name === "style") node.style.cssText = value ?? "";
  else if (PROPERTIES.test(name)) {
    if (node[name] !== value) node[name] = value ?? (name === "value" ? "" : null);
  } else if (value === undefined || value === null || (value === false && !name.startsWith("aria-"))) {
    node.removeAttribute(name);
  } else node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

/** The value of one of the style sheet's colours. */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
