// The tabs and their lists. Each is one stop for the Tab key, and the arrow keys move within it.
// A panel is { name, empty, count(desk), rows(desk) }. A row is { kind, id, title, tag: [text, tone], aside, text,
// progress }, where `kind` and `id` name its card.

import { byId, h, render } from "../shared/dom.js";
import { count } from "../shared/format.js";
import { badge } from "../shared/parts.js";
import { remember, remembered } from "./address.js";

const STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

const keyOf = (row) => `${row.kind} ${row.id}`;

function moveFocus(event) {
  if (!(event.key in STEPS)) return null;
  event.preventDefault();
  const buttons = [...event.currentTarget.querySelectorAll("button")];
  const next = buttons.at((buttons.indexOf(event.target) + STEPS[event.key]) % buttons.length);
  next.focus();
  return next;
}

export class Sidebar {
  #desk;
  #panels;
  #panel;
  #rows = [];
  #focused = null; // the key of the row that had the focus last

  constructor(desk, panels) {
    [this.#desk, this.#panels] = [desk, panels];
    this.#panel = panels.find((panel) => panel.name === remembered("list")) ?? panels[0];
    byId("tabs").onkeydown = (event) => moveFocus(event)?.click();
    byId("rows").onkeydown = moveFocus;
  }

  draw() {
    render(
      byId("tabs"),
      this.#panels.map((panel) => this.#tab(panel)),
    );
    const fresh = this.#panel.rows(this.#desk);
    this.#rows = this.#steadied(fresh);
    const entry = this.#rows.find((row) => keyOf(row) === this.#focused) ?? this.#rows[0];
    const unlisted = this.#panel.count(this.#desk) - fresh.length;
    render(
      byId("rows"),
      this.#rows.map((row) => this.#item(row, row === entry)),
      !entry && h("li", { class: "empty" }, this.#panel.empty),
      entry && unlisted > 0 && h("li", { class: "more" }, `${count(unlisted)} more are not listed.`),
    );
  }

  /** Rows must not slide away from under the pointer, nor take the focus with them. */
  #steadied(fresh) {
    const list = byId("rows");
    const pointed = matchMedia("(hover: hover)").matches && list.matches(":has(.row:hover)");
    const hasFocus = (row) => keyOf(row) === this.#focused && list.matches(":has(:focus-visible)");
    const held = this.#rows.filter((row) => pointed || hasFocus(row));
    const rows = new Map([...(pointed ? held : fresh), ...held, ...fresh].map((row) => [keyOf(row), row]));
    return [...rows.values()].slice(0, Math.max(fresh.length + 1, this.#rows.length));
  }

  #tab(panel) {
    const chosen = panel === this.#panel;
    const onclick = () => {
      [this.#panel, this.#rows] = [panel, []];
      remember({ list: panel.name });
      byId("list").scrollTop = 0;
      this.draw();
    };
    const attributes = { key: panel.name, role: "tab", "aria-selected": chosen, tabindex: chosen ? 0 : -1, onclick };
    return h("button", attributes, panel.name, " ", h("span", {}, count(panel.count(this.#desk) || null)));
  }

  #item(row, isEntry) {
    const { kind, id, title, tag, aside, text, progress } = row;
    const attributes = {
      class: "row",
      tabindex: isEntry ? 0 : -1,
      "aria-current": this.#desk.card.shows(kind, id),
      onclick: () => this.#desk.card.select(kind, id),
      onfocus: () => {
        this.#focused = keyOf(row);
        this.#desk.draw();
      },
    };
    const head = h(
      "span",
      { class: "head" },
      h("strong", {}, title),
      badge(...tag),
      h("span", { class: "aside" }, aside),
    );
    const bar = progress !== undefined && h("progress", { value: progress, "aria-hidden": true });
    return h(
      "li",
      { key: keyOf(row) },
      h("button", attributes, head, text && h("span", { class: "muted" }, text), bar),
    );
  }
}
