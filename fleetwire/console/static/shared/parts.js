// Small pieces that every page is made of.

import { byId, h, render } from "./dom.js";

const TOAST_MS = 6000;

export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);

export const icon = (path) =>
  h("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true }, h("path", { d: path }));

export const field = (label, control) => h("label", { class: "field", key: label }, h("span", {}, label), control);

/** A drop-down list of [value, text] pairs. */
export function choice(options, value, onChoose, attributes = {}) {
  const items = options.map(([each, text]) => h("option", { key: each, value: each }, text));
  return h("select", { ...attributes, value, onchange: (event) => onChoose(event.target.value) }, items);
}

/** A list of names and values, without those that have no value. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value);
  const rows = known.map(([name, value]) => [h("dt", { key: name }, name), h("dd", { key: name }, value)]);
  return known.length > 0 && h("dl", { class: "facts" }, rows);
}

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

/** An event handler that shows its failure, and ignores a second press while it works. */
export function once(work) {
  return async (event) => {
    event.preventDefault();
    const source = event.currentTarget;
    if (source.ariaBusy) return;
    source.ariaBusy = "true";
    try {
      await work(event);
    } catch (error) {
      toast(error.message);
    } finally {
      source.ariaBusy = null;
    }
  };
}

export const button = (label, work, tone = "", attributes = {}) =>
  h("button", { type: "button", key: label, class: tone, onclick: once(work), ...attributes }, label);

/**
 * Shows a form above the page. Gives its fields, with the pressed button's value as `answer`,
 * or null if it was dismissed. `answers` are [value, label, tone].
 */
export function ask({ title, body, answers, dismiss = "Back" }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.ariaLabel = title;
  return new Promise((resolve) => {
    const onsubmit = ({ target, submitter }) => resolve(Object.fromEntries(new FormData(target, submitter)));
    const buttons = answers.map(([value, label, tone]) => h("button", { name: "answer", value, class: tone }, label));
    const back = dismiss && h("button", { type: "button", onclick: () => dialog.close() }, dismiss);
    const actions = h("div", { class: "actions" }, back, buttons);
    render(dialog, h("form", { method: "dialog", onsubmit }, h("h2", {}, title), body, actions));
    dialog.onclose = () => {
      dialog.remove();
      resolve(null);
    };
    dialog.showModal();
  });
}

export async function confirmed(title, text, label, dismiss) {
  return Boolean(await ask({ title, body: h("p", {}, text), answers: [["yes", label, "danger"]], dismiss }));
}
