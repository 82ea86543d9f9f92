// Dispatched plans with their latest update, and proposals to accept.

import { post } from "../api.js";
import { element, toast } from "../dom.js";
import { clock, count, joined, words } from "../format.js";

const TONES = { proposed: "warn", replanning: "info", applied: "good", dispatched: "good", failed: "bad" };

const listed = (stops) => stops.join(", ") || "nothing";
const moved = ({ vehicle_id, before, after }) => `${vehicle_id}\n  was ${listed(before)}\n  now ${listed(after)}`;

async function accept({ plan_id, sequence }) {
  await post("../v1/plans", { plan_id, kind: "accept", proposal: sequence });
  toast("Accepted. It is applied unless the vehicles have moved past it.");
}

const describePlan = (page, planId) => async () => {
  const update = page.overview.plans.find((each) => each.plan_id === planId);
  if (!update) return null;
  const leftOut = update.unassigned.map(({ order, detail }) => `${order} is left out: ${detail}`);
  const lines = [...update.changes.map(moved), ...leftOut];
  const acceptance = { label: "Accept proposal", tone: "primary", run: () => accept(update) };
  return {
    title: planId,
    tag: [update.kind, TONES[update.kind]],
    text: update.detail,
    facts: {
      Updated: clock(update.time),
      Because: joined(...update.causes.map(words)),
      "Late stops before": count(update.late_stops_before),
      "Late stops after": count(update.late_stops_after),
      "Orders done": count(update.orders_done),
      "Orders open": count(update.orders_open),
    },
    extra: lines.length > 0 && element("pre", {}, lines.join("\n")),
    actions: update.kind === "proposed" ? [acceptance] : [],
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
