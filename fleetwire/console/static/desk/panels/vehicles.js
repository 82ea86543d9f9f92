// The cards of a vehicle and of one of its stops, and the list of stops that will be late.

import { get, orNothing, path } from "../../shared/api.js";
import { h } from "../../shared/dom.js";
import { line, lonLat, point } from "../../shared/drawing.js";
import { duration, joined, speed, words } from "../../shared/format.js";
import { button, confirmed, facts } from "../../shared/parts.js";
import { decode } from "../../shared/polyline.js";
import { hasEnded, isForOrder, stopsOfTrip } from "../../shared/stops.js";
import { clock } from "../../shared/time.js";
import { amend } from "../plan/commands.js";
import { showDriverLinks } from "../plan/handouts.js";
import { stopColour, stopFacts, stopList, stopMark, stopName, stopTag } from "../stop-parts.js";
import { nameOf } from "./incidents.js";

const TAGS = { ok: ["on a trip", "good"], blocked: ["blocked", "bad"] };

const readVehicle = (id) => get(path`v1/vehicles/${id}`).catch(orNothing);

/** The { kind, id } of a stop's card. Stops of the open plan have no `index`. */
function cardOf(vehicleId, stop) {
  if (stop.index !== undefined) return { kind: "stop", id: `${stop.index}:${vehicleId}` };
  return stop.order_id ? { kind: "order", id: stop.order_id } : { kind: "vehicle", id: vehicleId };
}

function stopMarks(vehicleId, stops) {
  const shown = stops.filter((stop) => stop.kind !== "break" && stop.lat !== undefined);
  const mark = (stop) =>
    point(lonLat(stop), { tone: stopColour(stop), label: stopMark(stop), large: true, ...cardOf(vehicleId, stop) });
  return shown.map(mark).reverse(); // the earlier lie on top
}

function whyBlocked(desk, route) {
  const causes = desk.incidents.filter((incident) => route.event_ids?.includes(incident.event_id));
  const show = ({ road, event_id }) => button(`Show ${nameOf(road)}`, () => desk.card.select("incident", event_id));
  return h("div", { class: "effects" }, h("p", { class: "problem" }, route.detail), causes.slice(0, 3).map(show));
}

function planActions(desk, id, planId, broken) {
  const takeOut = async () => {
    const text = "Its trip ends now. Other vehicles take over its orders, and collect the goods that it carries.";
    if (await confirmed(`Take ${id} out?`, text, "Take it out"))
      await amend(desk, planId, "breakdown", { vehicle_id: id });
  };
  const bringBack = () => amend(desk, planId, "restore_vehicle", { vehicle_id: id });
  return broken ? button("Bring back", bringBack, "primary") : button("Take out", takeOut);
}

function describe(desk, id, state) {
  const { position, trip, route, etas } = state;
  const { plan } = desk.board;
  const day = plan?.vehicles.find((vehicle) => vehicle.vehicle_id === id);
  const stops = day?.stops ?? stopsOfTrip(state);
  const orders = stops.filter(isForOrder);
  const done = orders.filter((stop) => hasEnded(stop) || stop.status === "arrived");
  const planId = day ? !plan.ended && plan.plan_id : trip?.plan_id;
  const way = decode(day?.polyline6 ?? (trip && route?.polyline6));
  const open = (stop) => desk.card.select(cardOf(id, stop).kind, cardOf(id, stop).id);
  return {
    title: id,
    tag: day?.broken
      ? ["taken out", "bad"]
      : (TAGS[route?.status] ?? [day && !plan.plan_id ? "not dispatched" : "no trip"]),
    body: [
      route?.status === "blocked" && whyBlocked(desk, route),
      facts({
        "Last fix": joined(clock(position?.time, "seconds"), speed(position?.speed_mps)),
        Trip: !planId && trip?.trip_id,
        Stops: orders.length > 0 && `${done.length} of ${orders.length} done`,
        "Leave by": trip && !done.length && clock(etas?.leave_by),
        Route: route && `revision ${route.revision} · ${words(route.reason)}`,
      }),
      h(
        "div",
        { class: "actions" },
        button("Driver's link", () => showDriverLinks([id])),
        planId && !day && button("Open its plan", () => desk.board.open("plan", planId)),
        planId && planActions(desk, id, planId, day?.broken),
      ),
      stopList(stops, open),
    ],
    features: [line(way), ...stopMarks(id, stops)],
    frame: [...way, ...[position, ...stops].filter((place) => place?.lat !== undefined).map(lonLat)],
    vehicle: id,
  };
}

export const vehicleCard = (desk, id) => ({
  load: async () => (desk.board.isDraftWith(id) ? {} : ((await readVehicle(id)) ?? {})),
  view: (state) => describe(desk, id, state),
});

/** `id` is "index:vehicle". */
export function stopCard(desk, id) {
  const [, index, vehicleId] = id.match(/^(\d+):(.*)$/s) ?? [];
  const load = async () => {
    const state = await readVehicle(vehicleId);
    return state?.trip?.stops[index] ? state : null;
  };
  const view = (state) => {
    const stops = stopsOfTrip(state);
    const [stop, planId] = [stops[index], state.trip.plan_id];
    return {
      title: stopName(stop),
      tag: stopTag(stop),
      body: [
        stop.status === "blocked" && whyBlocked(desk, state.route),
        facts({ Vehicle: vehicleId, ...stopFacts(stop) }),
      ],
      actions: [
        button("Show the vehicle", () => desk.card.select("vehicle", vehicleId)),
        planId &&
          stop.order_id &&
          button("Open the order", () => desk.board.openOrder(planId, stop.order_id), "primary"),
      ],
      features: [
        line(decode(state.route?.polyline6)),
        ...stopMarks(vehicleId, stops),
        point(lonLat(stop), { halo: true, tone: stopColour(stop) }),
      ],
      frame: [lonLat(stop)],
      vehicle: vehicleId,
    };
  };
  return { load, view };
}

export const lateStops = {
  name: "Late stops",
  empty: "Every stop is expected on time.",
  count: (desk) => desk.overview.late_count,
  rows: (desk) =>
    desk.overview.late.map((stop) => ({
      kind: "stop",
      id: `${stop.stop_index}:${stop.vehicle_id}`,
      title: stop.vehicle_id,
      tag: stop.status === "blocked" ? ["cut off", "bad"] : [`${duration(stop.late_s)} late`, "warn"],
      aside: stop.due && `due ${clock(stop.due)}`,
      text: joined(stop.stop_id ?? `Stop ${stop.stop_index + 1}`, stop.eta && `expected ${clock(stop.eta)}`),
    })),
};
