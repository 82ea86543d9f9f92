// A form's field for a place: type an address and choose a match, or click the map.

import { get } from "../shared/api.js";
import { h } from "../shared/dom.js";
import { lonLat } from "../shared/drawing.js";
import { capital } from "../shared/format.js";
import { badge, button, field, once } from "../shared/parts.js";

const COORDINATES = /^\s*(-?\d+\.\d+)\s*[,;\s]\s*(-?\d+\.\d+)\s*$/;

const coordinates = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;

export function matchList(matches, choose) {
  const item = (match) =>
    h(
      "li",
      {},
      h(
        "button",
        { type: "button", onclick: () => choose(match) },
        h("span", { class: "name" }, match.label),
        badge(match.precision),
      ),
    );
  return matches.length > 0 && h("ul", { class: "items" }, matches.map(item));
}

export class PlaceField {
  text = "";
  place = null; // { lat, lon }
  #answer = null;

  constructor(desk, label, onPlace = () => {}) {
    Object.assign(this, { desk, label, onPlace });
  }

  /** What was typed or chosen, unless that is only a position. */
  get address() {
    return COORDINATES.test(this.text) ? "" : this.text;
  }

  /** Takes a click on the map, or an address match. */
  set({ lat, lon, label }) {
    [this.place, this.#answer] = [{ lat, lon }, null];
    if (label || !this.text || COORDINATES.test(this.text)) this.text = label ?? coordinates(this.place);
    this.onPlace();
    this.desk.draw();
  }

  #choose(match) {
    this.set(match);
    this.desk.frame([lonLat(match)]);
  }

  async #find() {
    const [, lat, lon] = (this.text.match(COORDINATES) ?? []).map(Number);
    if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) return this.#choose({ lat, lon });
    this.#answer = await get("v1/addresses", { q: this.text });
    if (this.#answer.status === "found") this.#choose(this.#answer.matches[0]);
    this.desk.draw();
  }

  view() {
    const find = once(() => this.#find());
    const input = h("input", {
      value: this.text,
      maxlength: 200,
      placeholder: "An address, or click the map",
      oninput: (event) => (this.text = event.target.value),
      onkeydown: (event) => event.key === "Enter" && find(event),
    });
    return h(
      "div",
      { class: "place", key: this.label },
      h(
        "div",
        { class: "beside" },
        field(this.label, input),
        button("Find", () => this.#find()),
      ),
      this.#answer && [
        h("p", { class: "hint" }, capital(this.#answer.detail)),
        matchList(this.#answer.matches, (match) => this.#choose(match)),
      ],
    );
  }
}
