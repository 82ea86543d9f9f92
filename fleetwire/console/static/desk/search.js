// One box that finds vehicles, orders and streets, in any case and by part.

import { get, pause } from "../shared/api.js";
import { byId, h, render } from "../shared/dom.js";
import { badge } from "../shared/parts.js";

const TYPING_MS = 120;
const STREET_RADIUS_M = 60;

async function findInFleet(desk, q) {
  const { vehicles, orders } = await get("console/api/search", { q });
  return [
    ...vehicles.map((id) => ({ kind: "vehicle", title: id, open: () => desk.card.select("vehicle", id) })),
    ...orders.map(({ plan_id, order_id, text }) => ({
      kind: "order",
      title: order_id,
      text: text || plan_id,
      open: () => desk.board.openOrder(plan_id, order_id),
    })),
  ];
}

async function findStreets(desk, q) {
  const { matches } = await get("v1/addresses", { q, partial: true, limit: 6 });
  return matches.map(({ label, lat, lon, precision }) => ({
    kind: precision === "street" ? "street" : "address",
    title: label,
    open: () => {
      desk.frame([[lon, lat]]);
      if (!desk.card.takePick({ lat, lon, radius_m: STREET_RADIUS_M })) {
        desk.card.select("road", [lat, lon, STREET_RADIUS_M].join());
      }
    },
  }));
}

export class Search {
  #desk;
  #text = "";
  #found = null; // null while the list is shut
  #problem = "";
  #active = 0;
  #finding = Promise.resolve();

  constructor(desk) {
    this.#desk = desk;
    byId("search").onsubmit = async (event) => {
      event.preventDefault();
      await (this.#found ? this.#finding : this.#find(this.#text));
      this.#open(this.#found?.[this.#active]);
    };
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target.matches("input, textarea, select")) return;
      event.preventDefault();
      byId("search-text").select();
    });
    this.#draw();
  }

  async #find(text) {
    this.#text = text;
    if (!text.trim()) return this.#shut();
    await pause(TYPING_MS);
    if (text !== this.#text) return;
    const answers = await Promise.allSettled([findInFleet, findStreets].map((find) => find(this.#desk, text.trim())));
    if (text !== this.#text) return;
    this.#found = answers.flatMap((answer) => answer.value ?? []);
    this.#problem = answers.find((answer) => answer.reason?.passing)?.reason.message ?? "";
    this.#active = 0;
    this.#draw();
  }

  #open(match) {
    if (!match) return;
    this.#shut();
    match.open();
  }

  #shut() {
    this.#found = null;
    this.#draw();
  }

  #onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape" && this.#found) {
      event.stopPropagation();
      this.#shut();
    } else if (step && this.#found?.length) {
      event.preventDefault();
      this.#active = (this.#active + step + this.#found.length) % this.#found.length;
      this.#draw();
      byId(`match-${this.#active}`).scrollIntoView({ block: "nearest" });
    }
  }

  #draw() {
    const found = this.#found ?? [];
    const input = h("input", {
      id: "search-text",
      type: "search",
      role: "combobox",
      autocomplete: "off",
      maxlength: 200,
      placeholder: "Find a vehicle, order or street",
      "aria-label": "Search",
      "aria-controls": "matches",
      "aria-expanded": found.length > 0,
      "aria-activedescendant": found.length ? `match-${this.#active}` : null,
      oninput: (event) => (this.#finding = this.#find(event.target.value)),
      onkeydown: (event) => this.#onKey(event),
      onblur: () => this.#shut(),
    });
    const options = found.map((match, index) => this.#option(match, index));
    const list = h("ul", { id: "matches", role: "listbox", "aria-label": "Matches", hidden: !found.length }, options);
    const note = this.#problem || (!found.length && "Nothing matches.");
    const keepFocus = (event) => event.preventDefault();
    const popup = h(
      "div",
      { class: "popup", hidden: !this.#found, onmousedown: keepFocus },
      list,
      note && h("p", { role: "status" }, note),
    );
    render(byId("search"), input, popup);
  }

  #option(match, index) {
    const attributes = { id: `match-${index}`, role: "option", "aria-selected": index === this.#active };
    const parts = [h("strong", {}, match.title), h("span", { class: "muted" }, match.text), badge(match.kind)];
    return h("li", { ...attributes, onclick: () => this.#open(match) }, parts);
  }
}
