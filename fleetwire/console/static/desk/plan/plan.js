// Dispatched plans: their list, and a plan's card with its proposal and the orders left out.

import { h } from "../../shared/dom.js";
import { capital, count, joined, words } from "../../shared/format.js";
import { badge, button, confirmed, facts } from "../../shared/parts.js";
import { isLate } from "../../shared/stops.js";
import { clock } from "../../shared/time.js";
import { amend } from "./commands.js";
import { sheetButtons, showDriverLinks } from "./handouts.js";
import { describeProposal, orderList } from "./proposal.js";

export function counts({ orders_done, orders_open, orders_failed, orders_unassigned }) {
  const [failed, unassigned] = [
    orders_failed && `${count(orders_failed)} failed`,
    orders_unassigned && `${count(orders_unassigned)} with no van`,
  ];
  return joined(`${count(orders_done)} done`, `${count(orders_open)} open`, failed, unassigned);
}

export function leftOutList(desk, unassigned) {
  const item = ({ order, reason, detail }) => ({
    id: String(order),
    tag: badge(words(reason), reason === "impossible" ? "bad" : "warn"),
    text: capital(detail),
  });
  return orderList(desk, "Left out", unassigned.map(item));
}

function tag({ ended, proposal, replanning }) {
  if (ended) return ["ended"];
  if (proposal) return ["proposal", "warn"];
  return replanning ? ["re-planning", "info"] : ["under way", "good"];
}

async function closePlan(desk, { plan_id, orders_open }) {
  const text = `Every vehicle's trip is cancelled, with ${count(orders_open)} of the orders still open. It cannot be undone.`;
  if (await confirmed(`End ${plan_id}?`, text, "End the plan")) await amend(desk, plan_id, "close");
}

function describe(desk, plan) {
  const { plan_id, ended } = plan;
  const proposal = plan.proposal && describeProposal(desk, plan);
  const late = [...plan.orders.values()].filter(({ stop }) => stop?.status === "pending" && isLate(stop));
  const update = desk.overview.plans.find((each) => each.plan_id === plan_id)?.update;
  const total = plan.orders_done + plan.orders_failed + plan.orders_open;
  return {
    title: plan_id,
    tag: tag(plan),
    body: [
      proposal && h("section", { class: "proposal" }, proposal.body),
      h("progress", { value: (total - plan.orders_open) / (total || 1), "aria-label": "Orders ended" }),
      facts({
        Done: `${count(plan.orders_done)} of ${count(total)}`,
        Failed: count(plan.orders_failed || null),
        Cancelled: count(plan.orders_cancelled || null),
        "Expected late": count(late.length || null),
        Dispatched: clock(plan.dispatched_at),
        "Last change": update && joined(clock(update.time), update.detail || update.kind),
      }),
      h(
        "div",
        { class: "actions grid" },
        sheetButtons("plans", plan_id),
        !ended && button("Drivers' links", () => showDriverLinks(plan.vehicles.map((vehicle) => vehicle.vehicle_id))),
        button("Report", () => desk.card.select("report", plan_id)),
        !ended && button("Add an order", () => desk.card.select("new-order", plan_id)),
        !ended && button("End the plan", () => closePlan(desk, plan)),
      ),
      leftOutList(desk, plan.unassigned),
    ],
    features: proposal?.features,
    frame: plan.places,
  };
}

export const planCard = (desk, planId) => ({
  load: () => desk.board.open("plan", planId),
  view: (plan) => describe(desk, desk.board.plan?.plan_id === planId ? desk.board.plan : plan),
});

export const plans = {
  name: "Plans",
  empty: "No plan is dispatched. Drop a spreadsheet of orders here, or press Plan a day.",
  count: (desk) => desk.overview.plans.length,
  rows: (desk) =>
    desk.overview.plans.map((plan) => ({
      kind: "plan",
      id: plan.plan_id,
      title: plan.plan_id,
      tag: tag({ ...plan, proposal: plan.update?.proposal }),
      aside: clock(plan.update?.time ?? plan.dispatched_at),
      text: counts(plan),
    })),
};
