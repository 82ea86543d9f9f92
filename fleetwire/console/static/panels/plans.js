// Dispatched plans with their latest update, and proposals to accept.

import { post } from "../api.js";
import { element, toast } from "../dom.js";
import { clock, count, joined, words } from "../format.js";

const TONES = { proposed: "warn", replanning: "info", applied: "good", dispatched: "good", failed: "bad" };

const listed = (stops) => stops.join(", ") || "nothing";

async function accept({ plan_id, sequence }) {
  await post("../v1/plans", { plan_id, kind: "accept", proposal: sequence });
  toast("Accepted. It is applied unless the vehicles have moved past it.");
}

const describePlan = (page, planId) => async () => {
  const update = page.overview.plans.find((each) => each.plan_id === planId);
  if (!update) return null;
  const changes = update.changes.map(({ vehicle_id, before, after }) => `${vehicle_id}\n  was ${listed(before)}\n  now ${listed(after)}`);
  const leftOut = update.unassigned.map(({ order, detail }) => `${order} is left out: ${detail}`);
  const lines = [...changes, ...leftOut];
  return {
    title: planId,
    tag: [update.kind, TONES[update.kind]],
    text: update.detail,
    facts: {
      Updated: clock(update.time),
      Because: joined(...update.causes.map(words)),
      "Late stops": update.late_stops_after !== null && `${update.late_stops_before ?? "?"} → ${update.late_stops_after}`,
      "Orders done": count(update.orders_done),
      "Orders open": count(update.orders_open),
    },
    extra: lines.length > 0 && element("pre", {}, lines.join("\n")),
    actions: update.kind === "proposed" ? [{ label: "Accept proposal", tone: "primary", run: () => accept(update) }] : [],
  };
};

export const plans = {
  name: "Plans",
  empty: "No plan has been dispatched lately.",
  count: (page) => page.overview.plans.length,
  rows: (page) =>
    page.overview.plans.map((update) => ({
      key: update.plan_id,
      title: update.plan_id,
      tag: [update.kind, TONES[update.kind]],
      aside: clock(update.time),
      text: joined(`${count(update.orders_done)} done, ${count(update.orders_open)} open`, update.detail),
      describe: describePlan(page, update.plan_id),
    })),
};
