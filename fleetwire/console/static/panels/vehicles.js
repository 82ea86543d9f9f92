// One vehicle's card, and the stops that will be late.

import { get } from "../api.js";
import { colour } from "../dom.js";
import { clock, duration, joined, speed, words } from "../format.js";
import { line, point } from "../map/overlays.js";
import { decode } from "../map/polyline.js";

const TAGS = { ok: ["on a trip", "good"], blocked: ["blocked", "bad"] };

const stopName = (stop) => stop.stop_id ?? `stop ${stop.stop_index + 1}`;

function stopColour(eta) {
  if (eta?.status === "visited") return colour("idle");
  if (eta?.status === "blocked") return colour("blocked");
  return colour(eta?.late_s > 0 ? "late" : "accent");
}

export const describeVehicle = (id, { frame = false } = {}) => async () => {
  if (!id) return null;
  const { position, trip, route, etas } = await get(`../v1/vehicles/${encodeURIComponent(id)}`);
  const stops = trip && etas?.trip_id === trip.trip_id ? etas.stops : [];
  const next = stops.find((stop) => stop.status !== "visited");
  const way = trip ? decode(route?.polyline6) : [];
  const marks = (trip?.stops ?? []).map(({ lon, lat }, index) => point([lon, lat], stopColour(stops[index])));
  return {
    title: id,
    tag: TAGS[route?.status] ?? ["no trip"],
    facts: {
      "Last fix": joined(clock(position?.time), speed(position?.speed_mps)),
      Trip: trip?.trip_id,
      Stops: trip && `${stops.filter((stop) => stop.status === "visited").length} of ${trip.stops.length} done`,
      Next: next && joined(stopName(next), clock(next.eta), next.late_s > 0 && `${duration(next.late_s)} late`),
      "Leave by": trip && clock(etas?.leave_by),
      Route: route && `revision ${route.revision} · ${words(route.reason)}`,
    },
    features: [line(way), ...marks],
    frame: frame ? [...way, ...(position ? [[position.lon, position.lat]] : [])] : [],
    vehicle: id,
  };
};

export const lateStops = {
  name: "Late stops",
  empty: "Every stop is expected on time.",
  count: (page) => page.overview.late_count,
  rows: (page) =>
    page.overview.late.map((stop) => ({
      key: `${stop.vehicle_id} ${stop.stop_index}`,
      title: stop.vehicle_id,
      tag: stop.status === "blocked" ? ["cut off", "bad"] : [`${duration(stop.late_s)} late`, "warn"],
      aside: `due ${clock(stop.due)}`,
      text: joined(stopName(stop), stop.eta && `expected ${clock(stop.eta)}`),
      describe: describeVehicle(stop.vehicle_id, { frame: true }),
    })),
};
