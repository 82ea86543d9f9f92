// An order's card: where it stands, and all that a dispatcher can do about it.

import { get, path, post, randomId } from "../../shared/api.js";
import { colour, h } from "../../shared/dom.js";
import { lonLat, point } from "../../shared/drawing.js";
import { capital, words } from "../../shared/format.js";
import { ask, button, confirmed, facts, field, toast } from "../../shared/parts.js";
import { fromLocal, timestamp, toLocal } from "../../shared/time.js";
import { detailFacts, stopFacts, stopMark, stopTag } from "../stop-parts.js";
import { amend } from "./commands.js";
import { isPlaced } from "./model.js";
import { Move } from "./move.js";

const TAGS = {
  open: ["open"],
  cancelled: ["cancelled"],
  unassigned: ["no van", "bad"],
  delivered: ["delivered", "good"],
  failed: ["failed", "bad"],
};

export const localInput = (name, time) =>
  h("input", { name, type: "datetime-local", value: time && toLocal(time).slice(0, 16) });
export const instant = (text) => (text ? timestamp(fromLocal(text)) : undefined);

async function changeWindow(desk, { plan_id, order_id, ready, due }) {
  const body = [field("From", localInput("ready", ready)), field("Until", localInput("due", due))];
  const answer = await ask({ title: `The window of ${order_id}`, body, answers: [["yes", "Change it", "primary"]] });
  if (answer)
    await amend(desk, plan_id, "change_window", { order_id, ready: instant(answer.ready), due: instant(answer.due) });
}

async function recordOutcome({ order_id, vehicle_id, stop_id }) {
  const body = [
    h("p", {}, "This replaces what the driver has reported."),
    field("Reason, if it failed", h("input", { name: "reason", maxlength: 500 })),
  ];
  const answers = [
    ["failed", "Failed", "danger"],
    ["delivered", "Delivered", "success"],
  ];
  const given = await ask({ title: `What became of ${order_id}?`, body, answers });
  if (!given) return;
  const reason = (given.answer === "failed" && given.reason) || null;
  await post("v1/stop-reports", {
    report_id: randomId(),
    vehicle_id,
    stop_id,
    time: timestamp(),
    outcome: given.answer,
    reason,
    source: "dispatcher",
  });
  toast(`Recorded as ${given.answer}.`);
}

async function cancel(desk, { plan_id, order_id }) {
  const sure = await confirmed(
    `Cancel ${order_id}?`,
    "It leaves its vehicle's route at once.",
    "Cancel the order",
    "Keep it",
  );
  if (sure) await amend(desk, plan_id, "cancel_order", { order_id });
}

function commands(desk, order, stop) {
  const { plan_id, order_id, status } = order;
  const isOpen = status === "open" || status === "unassigned";
  const plain = (label, kind) => button(label, () => amend(desk, plan_id, kind, { order_id }));
  return [
    isOpen && button("Change window", () => changeWindow(desk, order)),
    status === "open" && (stop?.pinned ? plain("Unpin", "unpin_order") : plain("Pin to its van", "pin_order")),
    status === "failed" && plain("Try again", "retry_order"),
    order.stop_id && order.vehicle_id && button("Record outcome", () => recordOutcome(order)),
    isOpen && button("Cancel order", () => cancel(desk, order)),
  ];
}

function describe(desk, id, order, move) {
  const { plan } = desk.board;
  const { vehicle, stop, leftOut } = plan?.orders.get(id) ?? {};
  const live = plan?.plan_id && !plan.ended && order.status;
  const moving = live && ["open", "unassigned"].includes(order.status) && move.describe(plan, vehicle?.vehicle_id);
  const place = [stop, leftOut].find((each) => each && isPlaced(each));
  const van =
    vehicle &&
    h("button", { class: "link", onclick: () => desk.card.select("vehicle", vehicle.vehicle_id) }, vehicle.vehicle_id);
  const tracking = order.tracking_url && h("a", { href: order.tracking_url, target: "_blank" }, "Open their page");
  const mark = {
    tone: vehicle?.tone ?? colour("blocked"),
    label: stop ? stopMark(stop) : "!",
    halo: true,
    large: true,
    kind: "order",
    id,
  };
  return {
    title: id,
    tag:
      (order.status !== "cancelled" && stop && stopTag(stop)) ||
      (leftOut ? [words(leftOut.reason), "bad"] : TAGS[order.status]),
    body: [
      leftOut && h("p", { class: "problem" }, capital(leftOut.detail)),
      facts({
        Vehicle: van,
        ...(stop ? stopFacts(stop) : detailFacts(order.details ?? leftOut?.details)),
        Customer: tracking,
      }),
      moving?.body,
      live && h("div", { class: "actions grid" }, commands(desk, order, stop)),
    ],
    features: [place && point(lonLat(place), mark), ...(moving?.features ?? [])],
    frame: place && [lonLat(place)],
    vehicle: vehicle?.vehicle_id,
  };
}

export function orderCard(desk, id, { moveTo } = {}) {
  const move = new Move(desk, id);
  if (moveTo && moveTo !== desk.board.plan.orders.get(id)?.vehicle?.vehicle_id) move.price(moveTo);
  const load = async () => {
    const { source } = desk.board;
    if (!source) return null;
    return source.kind === "plan" ? get(path`v1/plans/${source.id}/orders/${id}`) : {};
  };
  return { load, view: (order) => describe(desk, id, order, move) };
}
