// The open plan against the clock, with a row for each vehicle. Only the rows in view exist in the page.
// A stop sits where it happened or is expected. Under it lie its window, and a tick where it was planned.

import { byId, h, render } from "../../shared/dom.js";
import { joined } from "../../shared/format.js";
import { badge } from "../../shared/parts.js";
import { hasEnded } from "../../shared/stops.js";
import { clock, day, hoursBetween, now, timeOfDay, timeWindow } from "../../shared/time.js";
import { stopMark, stopName, stopState, stopTag } from "../stop-parts.js";
import { counts } from "./plan.js";

const ROW_PX = 38; // these three are in timeline.css too
const AXIS_PX = 26;
const NAMES_PX = 150;
const SPARE_ROWS = 3;
const HOUR_MS = 3_600_000;
const MARGIN_MS = 10 * 60_000;
const PX_AN_HOUR = { least: 8, usual: 180, most: 2400 };
const LABEL_PX = 60;

const ms = (time) => time && Date.parse(time);
const startOf = (stop) => ms(stop.arrived_at ?? stop.eta ?? stop.planned_at);

/** [first, last] of all that is drawn, or null for a plan without clock times. */
function extent({ vehicles }) {
  let [first, last] = [Infinity, -Infinity];
  for (const { stops, depart_at } of vehicles) {
    const times = stops.flatMap((stop) => [
      ms(stop.planned_at),
      startOf(stop),
      Math.max(startOf(stop), ms(stop.ready) || 0) + stop.service_s * 1000,
    ]);
    for (const time of [ms(depart_at), ...times].filter(Boolean))
      [first, last] = [Math.min(first, time), Math.max(last, time)];
  }
  return first <= last ? [first - MARGIN_MS, last + MARGIN_MS] : null;
}

export class Timeline {
  #desk;
  #board;
  #plan = null;
  #extent = null;
  #source = null;
  #revealed = null;
  #scale = null; // pixels an hour

  constructor(desk, board) {
    [this.#desk, this.#board] = [desk, board];
  }

  draw() {
    const { plan, source } = this.#board;
    if (plan !== this.#plan) [this.#plan, this.#extent] = [plan, plan && extent(plan)];
    const section = Object.assign(byId("timeline"), { hidden: !this.#extent });
    if (!this.#extent) return render(section);
    const [first, last] = this.#extent;
    const isNew = source !== this.#source;
    if (isNew) {
      const fitting = ((section.clientWidth - NAMES_PX - 20) * HOUR_MS) / (last - first);
      [this.#source, this.#scale] = [
        source,
        last - first > 24 * HOUR_MS ? Math.max(fitting, PX_AN_HOUR.least) : Math.max(fitting, PX_AN_HOUR.usual),
      ];
    }
    const size = `width: ${NAMES_PX + this.#x(last)}px; height: ${AXIS_PX + plan.vehicles.length * ROW_PX}px`;
    const sheet = h("div", { class: "sheet", style: size }, this.#axis(), this.#rows());
    render(section, this.#head(), h("div", { id: "lanes", onscroll: () => this.draw() }, sheet));
    const lanes = byId("lanes");
    if (isNew) lanes.scrollTo(now() < last ? this.#x(now()) - (lanes.clientWidth - NAMES_PX) / 5 : 0, 0);
    this.#reveal(lanes);
  }

  /** Scrolls to a vehicle or an order that has just been selected, unless it is in view. */
  #reveal(lanes) {
    const { kind, id } = this.#desk.card.selected ?? {};
    if (this.#revealed === `${kind} ${id}`) return;
    this.#revealed = `${kind} ${id}`;
    const { vehicle, stop } = (kind === "order" && this.#plan.orders.get(id)) || {};
    const row = this.#plan.vehicles.findIndex(
      (each) => each === vehicle || (kind === "vehicle" && each.vehicle_id === id),
    );
    const within = (at, from, room) => (at >= from && at + ROW_PX <= from + room ? from : at - room / 3);
    if (row >= 0) lanes.scrollTop = within(row * ROW_PX, lanes.scrollTop, lanes.clientHeight - AXIS_PX);
    if (stop && startOf(stop))
      lanes.scrollLeft = within(this.#x(startOf(stop)), lanes.scrollLeft, lanes.clientWidth - NAMES_PX);
  }

  #x(time) {
    return Math.round(((time - this.#extent[0]) / HOUR_MS) * this.#scale);
  }

  #between(from, to) {
    const [left, right] = [from, to].map((time) => this.#x(Math.min(Math.max(time, this.#extent[0]), this.#extent[1])));
    return `left: ${Math.min(left, right)}px; width: ${Math.abs(right - left)}px`;
  }

  #zoom(factor) {
    const scale = Math.min(PX_AN_HOUR.most, Math.max(PX_AN_HOUR.least, this.#scale * factor));
    const left = (byId("lanes").scrollLeft * scale) / this.#scale;
    this.#scale = scale;
    this.draw();
    byId("lanes").scrollLeft = left;
  }

  #head() {
    const { plan, source, error } = this.#board;
    const tool = (label, sign, onclick) =>
      h("button", { key: label, class: "tool", "aria-label": label, title: label, onclick }, sign);
    const close = () => {
      this.#desk.card.close();
      this.#board.close();
    };
    const key = {
      window: "Window",
      planned: "Planned",
      delivered: "Delivered",
      late: "Late",
      failed: "Failed",
      break: "Break",
    };
    return h(
      "div",
      { class: "head" },
      h("button", { class: "title", onclick: () => this.#desk.card.select(source.kind, source.id) }, source.id),
      error && badge("not up to date", "bad"),
      h("span", { class: "muted counts" }, plan.plan_id ? counts(plan) : "Not dispatched"),
      h(
        "span",
        { class: "key muted" },
        Object.entries(key).map(([name, text]) => h("span", {}, h("i", { class: name }), text)),
      ),
      tool("Shorter scale", "−", () => this.#zoom(1 / 1.6)),
      tool("Longer scale", "+", () => this.#zoom(1.6)),
      tool("Close the timeline", "×", close),
    );
  }

  #axis() {
    const [first, last] = this.#extent;
    const every = Math.ceil(LABEL_PX / this.#scale);
    const hours = hoursBetween(first, last).filter((_, index) => index % every === 0);
    const label = (hour, index) => (index && day(hour) !== day(hours[index - 1]) ? day(hour) : timeOfDay(hour));
    const at = (time) => `left: ${NAMES_PX + this.#x(time)}px`;
    return [
      h(
        "div",
        { class: "axis" },
        h("span", { class: "corner" }, day(first + MARGIN_MS)),
        hours.map((hour, index) => h("span", { style: at(hour) }, label(hour, index))),
      ),
      hours.map((hour) => h("i", { class: "hour", style: at(hour) })),
      first < now() && now() < last && h("i", { class: "now", style: at(now()) }),
    ];
  }

  #rows() {
    const { scrollTop = 0, clientHeight = 0 } = byId("lanes") ?? {};
    const first = Math.max(0, Math.floor(scrollTop / ROW_PX) - SPARE_ROWS);
    const shown = this.#plan.vehicles.slice(
      first,
      first + Math.ceil(Math.max(clientHeight, 8 * ROW_PX) / ROW_PX) + 2 * SPARE_ROWS,
    );
    return shown.map((vehicle, index) => this.#row(vehicle, first + index));
  }

  #row(vehicle, index) {
    const { vehicle_id: id, stops, tone, broken, depart_at } = vehicle;
    const orders = stops.filter((stop) => stop.number);
    const tally = this.#plan.plan_id ? `${orders.filter(hasEnded).length}/${orders.length}` : orders.length;
    const name = h(
      "button",
      { class: "name", title: id, onclick: () => this.#desk.card.select("vehicle", id) },
      h("i", { style: `background: ${tone}` }),
      h("strong", {}, id),
      broken ? badge("out", "bad") : h("span", { class: "muted" }, tally),
    );
    const timed = stops.filter(startOf);
    const drive =
      timed.length > 0 && this.#between(Math.min(ms(depart_at) || Infinity, startOf(timed[0])), startOf(timed.at(-1)));
    const attributes = {
      key: id,
      class: this.#desk.card.shows("vehicle", id) ? "lane chosen" : "lane",
      style: `top: ${AXIS_PX + index * ROW_PX}px`,
      ondragover: (event) => event.dataTransfer.types.includes("text/x-order") && event.preventDefault(),
      ondrop: (event) =>
        this.#desk.card.select("order", event.dataTransfer.getData("text/x-order"), { wish: { moveTo: id } }),
    };
    const track = [
      drive && h("i", { class: "drive", style: `${drive}; background: ${tone}` }),
      timed.map((stop) => this.#stop(stop, id)),
    ];
    return h("div", attributes, name, h("div", { class: "track" }, track));
  }

  #stop(stop, vehicleId) {
    const [start, planned] = [startOf(stop), ms(stop.planned_at)];
    const served = Math.max(start, ms(stop.ready) || 0);
    const [kind, id] = stop.order_id ? ["order", stop.order_id] : ["vehicle", vehicleId];
    const title = joined(
      stopName(stop),
      clock(start),
      stopTag(stop)?.[0],
      planned && `planned ${clock(planned)}`,
      timeWindow(stop),
    );
    const attributes = {
      class: `mark ${stopState(stop)} ${stop.kind}`,
      style: this.#between(served, served + stop.service_s * 1000),
      tabindex: -1, // the vehicle's card lists the same stops for the keyboard
      title,
      "aria-label": title,
      draggable: stop.order_id && this.#plan.plan_id && !hasEnded(stop) ? "true" : null,
      ondragstart: (event) => event.dataTransfer.setData("text/x-order", id),
      onclick: () => this.#desk.card.select(kind, id),
    };
    const hasWindow = stop.number && (stop.ready || stop.due);
    return h(
      "div",
      {
        key: `${stop.stop_id} ${stop.attempt}`,
        class: kind === "order" && this.#desk.card.shows(kind, id) ? "stop chosen" : "stop",
      },
      hasWindow &&
        h("i", { class: "window", style: this.#between(ms(stop.ready) || -Infinity, ms(stop.due) || Infinity) }),
      this.#plan.plan_id &&
        planned &&
        stop.number &&
        h("i", { class: planned > start ? "planned ahead" : "planned", style: this.#between(planned, start) }),
      h("button", attributes, stopMark(stop)),
    );
  }
}
