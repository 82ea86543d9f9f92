// The form that adds an order to a dispatched plan.

import { h } from "../../shared/dom.js";
import { lonLat, point } from "../../shared/drawing.js";
import { capital, words } from "../../shared/format.js";
import { field, once } from "../../shared/parts.js";
import { PlaceField } from "../place-field.js";
import { amend } from "./commands.js";
import { instant, localInput } from "./order.js";

const DETAILS = ["recipient", "phone", "note"];

const number = (name, value) => h("input", { name, type: "number", min: 0, step: "any", value });

/** Measures that have no names are "quantity 1" and so on, and go as a list. */
const areNamed = (measures) => !measures.every((name) => /^quantity( \d+)?$/.test(name));

function toOrder(form, measures, where) {
  const given = Object.fromEntries(new FormData(form));
  const amounts = measures.map((name, index) => [name, Number(given[`amount-${index}`])]);
  const details = Object.entries({ address: where.address, ...given }).filter(
    ([name, text]) => text && ["address", ...DETAILS].includes(name),
  );
  return {
    id: given.order.trim(),
    ...where.place,
    ready: instant(given.ready),
    due: instant(given.due),
    service_s: 60 * given.service,
    quantity: areNamed(measures) ? Object.fromEntries(amounts) : amounts.map(([, amount]) => amount),
    details: Object.fromEntries(details),
  };
}

export function addOrderCard(desk, planId) {
  const where = new PlaceField(desk, "Where");

  function view(plan) {
    const measures = plan.dimensions?.length ? plan.dimensions : ["quantity"];
    const onsubmit = once(async ({ target }) => {
      if (!where.place) throw new Error("Say where it goes: find its address, or click the map.");
      const order = toOrder(target, measures, where);
      await amend(desk, planId, "add_order", { order });
      desk.card.select("order", order.id);
    });
    const amount = (name, index) => field(capital(words(name)), number(`amount-${index}`, 0));
    const body = h(
      "form",
      { onsubmit },
      field("Order number", h("input", { name: "order", required: true, maxlength: 200 })),
      where.view(),
      h("div", { class: "fields times" }, field("From", localInput("ready")), field("Until", localInput("due"))),
      h("div", { class: "fields" }, measures.map(amount), field("Minutes at the door", number("service", 5))),
      h(
        "div",
        { class: "fields" },
        DETAILS.map((name) => field(capital(name), h("input", { name, maxlength: 500 }))),
      ),
      h("button", { class: "primary" }, "Add the order"),
    );
    return { title: "Add an order", body, features: [where.place && point(lonLat(where.place), { halo: true })] };
  }

  return { load: () => desk.board.open("plan", planId), view, pick: (place) => where.set(place) ?? true };
}
