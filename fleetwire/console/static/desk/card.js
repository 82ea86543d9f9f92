// The card that describes whatever is selected, and its drawing on the map.
//
// A kind of card is a function (desk, id, wish) that gives { load, view, pick }; its variables hold what is being
// typed. `wish` is what the opener asks of it, if anything.
//   load(last)  is called at once and then every second. It gives the card's data, or null when its subject is gone.
//   view(data)  gives { title, tag: [text, tone], body, actions, wide, features, frame, vehicle }.
//   pick(place) may take a click on the map for itself, by giving true.

import { byId, h, render } from "../shared/dom.js";
import { badge } from "../shared/parts.js";
import { remember } from "./address.js";

export class Card {
  #desk;
  #kinds;
  #open = null; // { kind, id, subject, data, error, toFrame }
  #opener = null;

  constructor(desk, kinds) {
    [this.#desk, this.#kinds] = [desk, kinds];
    addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog") && this.close());
  }

  /** Its { kind, id }, or null. */
  get selected() {
    return this.#open;
  }

  shows(kind, id) {
    return this.#open?.kind === kind && this.#open.id === id;
  }

  select(kind, id, { frame = true, wish } = {}) {
    this.#open = { kind, id, subject: this.#kinds[kind](this.#desk, id, wish), toFrame: frame };
    remember({ show: kind, id });
    const card = byId("card");
    if (!card.contains(document.activeElement)) this.#opener = document.activeElement;
    render(card);
    Object.assign(card, { hidden: false, scrollTop: 0 }).focus({ preventScroll: true });
    this.#desk.draw();
    return this.refresh();
  }

  close() {
    if (byId("card").contains(document.activeElement)) this.#opener?.focus();
    this.#open = null;
    remember({ show: null, id: null });
    this.#desk.draw();
  }

  takePick(place) {
    const taken = this.#open?.subject.pick?.(place);
    if (taken) this.#desk.draw();
    return taken;
  }

  /** A failure leaves what was known on the card, and says so. */
  async refresh() {
    const open = this.#open;
    if (!open || open.loading) return;
    open.loading = true;
    try {
      Object.assign(open, { data: await open.subject.load(open.data), error: null });
    } catch (error) {
      open.error = error;
    }
    open.loading = false;
    if (open === this.#open && open.data === null) this.close();
    this.#desk.draw();
  }

  draw() {
    const open = this.#open;
    const waiting = open && { title: open.error ? "Not loaded" : "Loading…" };
    const view = open?.data ? open.subject.view(open.data) : waiting;
    const [features, { selection, plan, routes }] = [view?.features?.filter(Boolean) ?? [], this.#desk.drawings];
    selection.show(features);
    for (const beneath of [plan, routes]) beneath.dim(features.length > 1);
    this.#desk.vehicles.select(view?.vehicle);
    const card = Object.assign(byId("card"), { hidden: !view, className: view?.wide ? "wide" : "" });
    render(card, view && this.#parts(view, open.error));
    if (open?.toFrame && view.frame?.length) {
      open.toFrame = false;
      this.#desk.frame(view.frame);
    }
  }

  #parts({ title, tag, body, actions = [] }, error) {
    const dismiss = h("button", { class: "dismiss", "aria-label": "Dismiss", onclick: () => this.close() }, "×");
    const retrying = error && `${error.message}${error.passing ? " Trying again…" : ""}`;
    return [
      h("div", { class: "head" }, h("h2", {}, title), tag && badge(...tag), dismiss),
      error && h("p", { class: "problem", role: "status" }, retrying),
      body,
      actions.some(Boolean) && h("div", { class: "actions last" }, actions),
    ];
  }
}
