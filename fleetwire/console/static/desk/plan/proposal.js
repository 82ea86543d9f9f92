// What a proposal would change, in words and on the map. What goes wrong comes first.

import { colour, h } from "../../shared/dom.js";
import { line, lonLat, point } from "../../shared/drawing.js";
import { capital, count, duration, joined } from "../../shared/format.js";
import { badge, button } from "../../shared/parts.js";
import { clock } from "../../shared/time.js";
import { amend } from "./commands.js";
import { isPlaced, proposedChanges } from "./model.js";

/** A heading with its count, and a button for each { id, title, tag, text }. */
export function orderList(desk, heading, items) {
  const item = ({ id, title = id, tag, text }) => {
    const parts = [h("span", { class: "name" }, title), tag, text && h("small", {}, text)];
    return h("li", { key: id }, h("button", { onclick: () => desk.card.select("order", id) }, parts));
  };
  const title = h("h3", { key: heading }, `${heading} (${count(items.length)})`);
  return items.length > 0 && [title, h("ul", { key: heading, class: "items" }, items.map(item))];
}

function features(plan, { dropped, late, moved }) {
  const mark = (place, id, tone, label) =>
    isPlaced(place) && point(lonLat(place), { tone, label, halo: true, large: true, kind: "order", id });
  const placeOf = ({ stop, leftOut } = {}) => stop ?? leftOut ?? {};
  return [
    ...moved.map(({ between, tone }) => line(between.map(lonLat), { tone, dashed: true })),
    ...moved.map(({ stop, tone }) => mark(stop, stop.order_id, tone ?? colour("accent"), "»")),
    ...late.map(({ stop }) => mark(stop, stop.order_id, colour("late"), "!")),
    ...dropped.map(({ order }) => mark(placeOf(plan.orders.get(String(order))), String(order), colour("blocked"), "!")),
  ];
}

/** Gives { body, features }. */
export function describeProposal(desk, plan) {
  const { sequence } = plan.proposal;
  const changes = proposedChanges(plan);
  const hasVan = ({ order }) => Boolean(plan.orders.get(String(order))?.vehicle);
  changes.dropped = [...changes.dropped.filter(hasVan), ...changes.dropped.filter((each) => !hasVan(each))];
  const { dropped, late, moved, reordered } = changes;
  const summary = joined(
    dropped.length && `${count(dropped.length)} with no van`,
    `${count(late.length)} late`,
    `${count(moved.length)} moved`,
  );
  const drop = (each) => ({
    id: String(each.order),
    text: capital(each.detail),
    tag: hasVan(each) && badge("dropped", "bad"),
  });
  const delay = ({ stop, to }) => ({
    id: stop.order_id,
    text: joined(to, clock(stop.eta)),
    tag: badge(`${duration(stop.late_s)} late`, "warn"),
  });
  const move = ({ stop, from, to }) => ({
    id: stop.order_id,
    title: `${stop.order_id}: ${from ?? "no van"} → ${to}`,
    tag: h("time", {}, clock(stop.eta)),
  });
  const body = [
    h("p", {}, h("strong", {}, `Proposed: ${summary}`)),
    button("Accept proposal", () => amend(desk, plan.plan_id, "accept", { proposal: sequence }), "primary"),
    orderList(desk, "Would have no van", dropped.map(drop)),
    orderList(desk, "Would be late", late.map(delay)),
    orderList(desk, "Would move", moved.map(move)),
    reordered.length > 0 && h("p", { class: "muted" }, `Same orders in another sequence: ${reordered.join(", ")}.`),
  ];
  return { body, features: features(plan, changes) };
}
