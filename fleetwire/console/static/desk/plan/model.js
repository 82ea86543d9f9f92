// A plan as the desk works with it, made from a dispatched plan's state or from a job's result.

import { lonLat } from "../../shared/drawing.js";
import { numbered } from "../../shared/stops.js";

const REASONS = ["impossible", "not_fitted", "skipped"]; // in the order in which they are listed

/** The golden angle keeps neighbours apart, and reds are left to what has gone wrong. */
const hue = (index) => `hsl(${Math.round(75 + ((125 + index * 152.8) % 247))}, 80%, 68%)`;

export const isPlaced = (place) => typeof place.lat === "number";

export const worstFirst = (unassigned) =>
  unassigned.toSorted((a, b) => REASONS.indexOf(a.reason) - REASONS.indexOf(b.reason));

/** Adds each vehicle's `tone` and each stop's `number`; `orders`, by id, as { vehicle, stop } or { leftOut }; and `places`. */
export function prepare(state) {
  const vehicles = state.vehicles.map((vehicle, index) => ({
    ...vehicle,
    tone: hue(index),
    stops: numbered(vehicle.stops),
  }));
  const unassigned = worstFirst(state.unassigned);
  const orders = new Map();
  for (const vehicle of vehicles) {
    for (const stop of vehicle.stops.filter((each) => each.order_id && each.kind !== "transfer")) {
      const known = orders.get(stop.order_id)?.stop;
      if (!known || (stop.attempt ?? 1) >= (known.attempt ?? 1)) orders.set(stop.order_id, { vehicle, stop });
    }
  }
  for (const leftOut of unassigned) orders.set(String(leftOut.order), { leftOut });
  const places = vehicles
    .flatMap((vehicle) => vehicle.stops)
    .filter(isPlaced)
    .map(lonLat);
  return { ...state, vehicles, unassigned, orders, places };
}

/** What accepting the plan's proposal would change: { dropped, late, moved, reordered }. */
export function proposedChanges({ proposal, orders, vehicles }) {
  const changes = { dropped: worstFirst(proposal.unassigned), late: [], moved: [], reordered: [] };
  for (const { vehicle_id: to, stops } of proposal.vehicles) {
    const tone = vehicles.find((vehicle) => vehicle.vehicle_id === to)?.tone;
    const movedBefore = changes.moved.length;
    stops.forEach((stop, index) => {
      if (stop.kind !== "delivery") return;
      const from = orders.get(stop.order_id)?.vehicle?.vehicle_id;
      if (stop.late_s >= 1) changes.late.push({ stop, to });
      if (from !== to)
        changes.moved.push({ stop, from, to, tone, between: stops.slice(Math.max(0, index - 1), index + 2) });
    });
    if (changes.moved.length === movedBefore) changes.reordered.push(to);
  }
  changes.late.sort((a, b) => b.stop.late_s - a.stop.late_s);
  changes.reordered = changes.reordered.filter((id) => !changes.moved.some(({ from }) => from === id));
  return changes;
}
