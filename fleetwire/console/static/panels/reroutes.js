// The newest reroutes, each shown against the route that it replaced.

import { get } from "../api.js";
import { element } from "../dom.js";
import { change, clock, joined, words } from "../format.js";
import { line, oldLine, point } from "../map/overlays.js";
import { decode } from "../map/polyline.js";

const TONES = {
  closure: "bad",
  slowdown: "warn",
  traffic: "warn",
  cost: "warn",
  reopened: "good",
  better_route: "good",
};

const tag = ({ status, reason }) => (status === "blocked" ? ["blocked", "bad"] : [words(reason), TONES[reason]]);

function arrivalChange({ eta, eta_before, status }) {
  return eta && eta_before && status === "ok" ? change((new Date(eta) - new Date(eta_before)) / 1000) : undefined;
}

/** The old route from its point nearest to the start of the new one: what was driven is no loss. */
function stillAhead(before, after) {
  if (!after.length) return before;
  const gaps = before.map(([lon, lat]) => Math.hypot(lon - after[0][0], lat - after[0][1]));
  return before.slice(gaps.indexOf(gaps.reduce((a, b) => Math.min(a, b), Infinity)));
}

async function compare(page, reroute) {
  const lines = await get("api/change", { vehicle_id: reroute.vehicle_id, revision: reroute.revision });
  const after = decode(lines.after);
  const before = stillAhead(decode(lines.before), after);
  const causes = page.incidents.filter((incident) => reroute.event_ids?.includes(incident.event_id));
  const key = [
    element("span", { className: "line new-route" }, "New route"),
    before.length > 0 && element("span", { className: "line old-route" }, "Old route"),
  ];
  return {
    title: reroute.vehicle_id,
    tag: tag(reroute),
    text: reroute.detail,
    facts: {
      Road: joined(...causes.map((incident) => incident.road)),
      Decided: clock(reroute.time),
      Arrival: joined(clock(reroute.eta), arrivalChange(reroute)),
      Trip: reroute.trip_id,
      Revision: String(reroute.revision),
    },
    extra: element("div", { className: "actions muted" }, key),
    features: [oldLine(before), line(after), ...after.slice(-1).map((end) => point(end))],
    frame: [...before, ...after],
    vehicle: reroute.vehicle_id,
  };
}

export const reroutes = {
  name: "Reroutes",
  empty: "No vehicle has been rerouted lately. Click a road to close it.",
  count: (page) => page.overview.rerouting.count,
  rows: (page) =>
    page.overview.reroutes.map((reroute) => {
      let view; // asked for once: the gateway forgets a reroute when newer ones come
      return {
        key: `${reroute.vehicle_id} ${reroute.revision}`,
        title: reroute.vehicle_id,
        tag: tag(reroute),
        aside: joined(arrivalChange(reroute), clock(reroute.time)),
        text: reroute.detail,
        describe: () => (view ??= compare(page, reroute)),
      };
    }),
};
