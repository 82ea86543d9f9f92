// The strip at the top: the connection, the figures and the clock.

import { byId, h, render } from "../shared/dom.js";
import { count, latency } from "../shared/format.js";
import { day, timeOfDay } from "../shared/time.js";

const WORRYING_LAG = 50_000;

export function showConnection(error) {
  const [textContent, tone] = error ? ["no data", "bad"] : ["live", "good"];
  const connection = Object.assign(byId("connection"), { className: `badge ${tone}`, title: error?.message ?? "" });
  if (connection.textContent !== textContent) connection.textContent = textContent; // or it is read aloud again
}

export function showFigures({ overview, incidents, fleet }) {
  const { rerouting, late_count, lag } = overview;
  const onTrips = fleet.filter((row) => row[4] !== "idle").length;
  render(byId("clock"), h("small", {}, day(overview.time)), timeOfDay(overview.time, "seconds"));
  render(
    byId("figures"),
    figure("Vehicles on trips", count(onTrips), `of ${count(fleet.length)}`),
    figure("Late stops", count(late_count), "", late_count > 0),
    figure("Incidents", count(incidents.filter((incident) => incident.active).length)),
    figure("Reroutes", count(rerouting.count), "in 10 min"),
    figure("Event to reroute", latency(rerouting.p50_s), rerouting.p99_s && `p99 ${latency(rerouting.p99_s)}`),
    figure("Consumer lag", count(lag), lag !== null && "records", lag > WORRYING_LAG),
  );
}

function figure(name, value = "–", note = "", warn = false) {
  return h("div", {}, h("dt", {}, name), h("dd", { class: warn ? "warn" : "" }, value, note && h("small", {}, note)));
}
