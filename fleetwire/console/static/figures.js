// The strip of figures at the top.

import { byId, element } from "./dom.js";
import { clock, count, latency } from "./format.js";

const WORRYING_LAG = 50_000;

export function showFigures({ overview, incidents, fleet }) {
  const { rerouting, late_count, lag } = overview;
  const onTrips = fleet.filter((row) => row[4] !== "idle").length;
  byId("clock").textContent = clock(overview.time);
  byId("figures").replaceChildren(
    figure("Vehicles on trips", count(onTrips), `of ${count(fleet.length)}`),
    figure("Incidents", count(incidents.filter((incident) => incident.active).length)),
    figure("Reroutes", count(rerouting.count), "in 10 min"),
    figure("Late stops", count(late_count), "", late_count > 0),
    figure("Event to reroute", latency(rerouting.p50_s), rerouting.p99_s && `p99 ${latency(rerouting.p99_s)}`),
    figure("Consumer lag", count(lag), lag !== null && "records", lag > WORRYING_LAG),
  );
}

function figure(name, value = "–", note = "", warn = false) {
  const figureValue = element("dd", { className: warn ? "warn" : "" }, value, note && element("small", {}, note));
  return element("div", {}, element("dt", {}, name), figureValue);
}
