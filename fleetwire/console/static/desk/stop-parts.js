// How the desk names, colours and describes a stop, wherever it is shown.

import { colour, h } from "../shared/dom.js";
import { capital, duration, joined, words } from "../shared/format.js";
import { badge } from "../shared/parts.js";
import { hasEnded, isLate } from "../shared/stops.js";
import { clock, span, timeWindow } from "../shared/time.js";

const FEW_MADE = 3; // more are folded away
const KINDS = { break: "Break", reload: "Reload", end: "End of the route", transfer: "Take over goods" };
const MARKS = { break: "B", reload: "R", end: "E", transfer: "T" };
const TAGS = {
  delivered: ["delivered", "good"],
  failed: ["failed", "bad"],
  skipped: ["skipped", "warn"],
  arrived: ["arrived", "info"],
  blocked: ["cut off", "bad"],
};

export const stopMark = (stop) => String(stop.number ?? MARKS[stop.kind] ?? "");

export function stopName(stop) {
  const name = stop.order_id ?? (stop.index === undefined ? stop.stop_id : stop.id) ?? `Stop ${stop.index + 1}`;
  return KINDS[stop.kind] ?? (stop.kind === "pickup" ? `Pick up ${name}` : name);
}

/** Its status, or `late`; the name of a style too. */
export const stopState = (stop) => (stop.status === "pending" && isLate(stop) ? "late" : stop.status);

export const stopTag = (stop) => TAGS[stop.status] ?? (isLate(stop) ? [`${duration(stop.late_s)} late`, "warn"] : null);

export function stopColour(stop, usual = colour("accent")) {
  const name = { pending: null, late: "late", blocked: "blocked", failed: "blocked" }[stopState(stop)];
  return name === null ? usual : colour(name ?? "idle");
}

export const detailFacts = (details) =>
  Object.fromEntries(Object.entries(details ?? {}).map(([name, text]) => [`${capital(words(name))} `, text]));

export function stopFacts(stop) {
  const range = stop.eta_p10 && stop.eta_p90 && span(stop.eta_p10, stop.eta_p90);
  return {
    Window: timeWindow(stop),
    Planned: clock(stop.planned_at),
    Expected: !stop.arrived_at && stop.eta !== stop.planned_at && joined(clock(stop.eta), range),
    Arrived: clock(stop.arrived_at),
    Late: isLate(stop) && duration(stop.late_s),
    Attempt: stop.attempt > 1 && String(stop.attempt),
    Reason: stop.reason,
    ...detailFacts(stop.details),
  };
}

/** Each stop as a button, with its time and lateness. */
export function stopList(stops, open) {
  const item = (stop) => {
    const tag = stopTag(stop);
    const late = stop.status !== "pending" && isLate(stop) && `${duration(stop.late_s)} late`;
    const about = joined(stop.details?.recipient, stop.kind !== "break" && timeWindow(stop), late);
    const name = h("span", { class: "name" }, stopName(stop), about && h("small", {}, about));
    const parts = [
      h("span", { class: `mark ${stopState(stop)} ${stop.kind}` }, stopMark(stop)),
      name,
      tag && badge(...tag),
    ];
    const time = h("time", {}, clock(stop.arrived_at ?? stop.eta));
    return h("li", { key: `${stop.stop_id} ${stop.attempt}` }, h("button", { onclick: () => open(stop) }, parts, time));
  };
  const list = (some) => some.length > 0 && h("ol", { class: "items stops" }, some.map(item));
  const made = stops.filter(hasEnded);
  if (made.length <= FEW_MADE) return list(stops);
  return [
    h("details", {}, h("summary", {}, `${made.length} stops made`), list(made)),
    list(stops.filter((stop) => !hasEnded(stop))),
  ];
}
