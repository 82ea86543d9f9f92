// Builds the page from text nodes only, so that markup in a street name or an id stays text.

export const byId = (id) => document.getElementById(id);

/** An element with these properties. Children are nodes or text; absent ones are left out. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const badge = (text, tone = "") => element("span", { className: `badge ${tone}` }, text);

/** The value of one of the style sheet's colours. */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

let toastTimer;

export function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 5000);
}

/** Wraps an event handler, so that its failure is shown to the operator. */
export function reporting(handler) {
  return async (...args) => {
    try {
      await handler(...args);
    } catch (error) {
      toast(error.message);
    }
  };
}
