// The newest reroutes, each shown against the route that it replaced.

import { get } from "../../shared/api.js";
import { colour, h } from "../../shared/dom.js";
import { line, point } from "../../shared/drawing.js";
import { duration, joined, signed, words } from "../../shared/format.js";
import { button, facts } from "../../shared/parts.js";
import { decode } from "../../shared/polyline.js";
import { clock } from "../../shared/time.js";

const TONES = {
  closure: "bad",
  slowdown: "warn",
  traffic: "warn",
  cost: "warn",
  reopened: "good",
  better_route: "good",
};

const tag = ({ status, reason }) => (status === "blocked" ? ["blocked", "bad"] : [words(reason), TONES[reason]]);

/** Against staying on the old route, as things stood when the new one was chosen. */
function arrivalChange({ eta, old_route_eta, status }) {
  return eta && old_route_eta && status === "ok" && signed((new Date(eta) - new Date(old_route_eta)) / 1000, duration);
}

/** The old route from its point nearest to the start of the new one: what was driven is no loss. */
function stillAhead(before, after) {
  if (!after.length) return before;
  const gaps = before.map(([lon, lat]) => Math.hypot(lon - after[0][0], lat - after[0][1]));
  return before.slice(gaps.indexOf(gaps.reduce((a, b) => Math.min(a, b), Infinity)));
}

function describe(desk, reroute) {
  const after = decode(reroute.after);
  const before = stillAhead(decode(reroute.before), after);
  const causes = desk.incidents.filter((incident) => reroute.event_ids?.includes(incident.event_id));
  const key = [
    h("span", { class: "line new-route" }, "New route"),
    before.length > 0 && h("span", { class: "line old-route" }, "Old route"),
  ];
  return {
    title: reroute.vehicle_id,
    tag: tag(reroute),
    body: [
      h("p", {}, reroute.detail),
      facts({
        Road: joined(...causes.map((incident) => incident.road)),
        Decided: clock(reroute.time, "seconds"),
        Arrival: clock(reroute.eta),
        "Against the old route": arrivalChange(reroute),
        Trip: reroute.trip_id,
        Revision: String(reroute.revision),
      }),
      h("div", { class: "actions muted" }, key),
    ],
    actions: [button("Show the vehicle", () => desk.card.select("vehicle", reroute.vehicle_id))],
    features: [
      line(before, { tone: colour("old-route"), dashed: true }),
      line(after),
      ...after.slice(-1).map((end) => point(end)),
    ],
    frame: [...before, ...after],
    vehicle: reroute.vehicle_id,
  };
}

export function rerouteCard(desk, id) {
  const [, revision, vehicle_id] = id.match(/^(\d+):(.*)$/s) ?? [];
  return {
    // Kept once it has come: the gateway forgets a reroute when newer ones follow.
    load: async (last) => last ?? get("console/api/change", { vehicle_id, revision }),
    view: (reroute) => describe(desk, reroute),
  };
}

export const reroutes = {
  name: "Reroutes",
  empty: "No vehicle has been rerouted lately. Click a road to close it.",
  count: (desk) => desk.overview.rerouting.count,
  rows: (desk) =>
    desk.overview.reroutes.map((reroute) => ({
      kind: "reroute",
      id: `${reroute.revision}:${reroute.vehicle_id}`,
      title: reroute.vehicle_id,
      tag: tag(reroute),
      aside: joined(arrivalChange(reroute), clock(reroute.time)),
      text: reroute.detail,
    })),
};
