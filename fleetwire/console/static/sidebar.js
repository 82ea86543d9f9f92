// The tabs and their lists. A panel is { name, empty, count(page), rows(page) }, and a row is
// { key, title, tag: [text, tone], aside, text, progress, describe }, where `describe` feeds the card.

import { badge, byId, element, reporting } from "./dom.js";
import { count } from "./format.js";

export class Sidebar {
  #page;
  #tabs;
  #panel;
  #items = new Map(); // by content, so that a row which has not changed keeps its focus
  #selected = null;

  constructor(page, panels) {
    this.#page = page;
    this.#panel = panels[0];
    this.#tabs = new Map(panels.map((panel) => [panel, this.#tab(panel)]));
    byId("tabs").append(...this.#tabs.values());
  }

  render() {
    for (const [panel, tab] of this.#tabs) {
      tab.ariaSelected = panel === this.#panel;
      tab.lastChild.textContent = count(panel.count(this.#page) || null) ?? "";
    }
    const list = byId("rows");
    // Rows must not slide away from under the pointer.
    if (this.#items.size && matchMedia("(hover: hover)").matches && list.matches(":has(.row:hover)")) return;
    const rows = this.#panel.rows(this.#page).map((row) => [JSON.stringify(row), row]);
    this.#items = new Map(rows.map(([content, row]) => [content, this.#items.get(content) ?? this.#item(row)]));
    arrange(list, rows.length ? [...this.#items.values()] : [element("li", { className: "empty" }, this.#panel.empty)]);
  }

  #tab(panel) {
    const onclick = () => {
      this.#panel = panel;
      this.render();
    };
    return element("button", { role: "tab", onclick }, panel.name, element("span"));
  }

  #item({ key, title, tag, aside, text, progress, describe }) {
    const head = [element("strong", {}, title), badge(...tag), element("span", { className: "aside" }, aside)];
    const button = element(
      "button",
      { className: "row", ariaCurrent: key === this.#selected },
      element("span", { className: "head" }, head),
      text && element("span", { className: "muted" }, text),
      progress !== undefined && element("progress", { value: progress }),
    );
    button.onclick = reporting(() => {
      this.#selected = key;
      for (const row of byId("rows").querySelectorAll(".row")) row.ariaCurrent = row === button;
      return this.#page.card.open(describe);
    });
    return element("li", {}, button);
  }
}

function arrange(list, items) {
  for (const item of [...list.children]) if (!items.includes(item)) item.remove();
  items.forEach((item, index) => list.children[index] === item || list.insertBefore(item, list.children[index]));
}
