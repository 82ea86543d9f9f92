// A plan's report, which answers during the day too.

import { download, get, path } from "../../shared/api.js";
import { h } from "../../shared/dom.js";
import { capital, count, distance, duration, hours, percent, words } from "../../shared/format.js";
import { button, facts } from "../../shared/parts.js";

const FRESH_MS = 5000;
const COLUMNS = {
  Vehicle: (row) => row.vehicle_id,
  Delivered: (row) => `${count(row.delivered)} of ${count(row.orders)}`,
  Failed: (row) => count(row.failed),
  "On time": (row) => percent(row.on_time_rate),
  Planned: (row) => distance(row.planned_distance_m),
  Driven: (row) => distance(row.driven_distance_m),
};

const against = (actual, planned, format) => `${format(actual) ?? "–"}, planned ${format(planned) ?? "–"}`;

function describe(planId, report) {
  const save = (format) => () =>
    download(`${planId}-report.${format}`, path`v1/plans/${planId}/report`, { query: { format } });
  const failures = Object.entries(report.failures).map(([reason, times]) => [
    `Failed: ${capital(words(reason))}`,
    count(times),
  ]);
  const cells = (row) => Object.values(COLUMNS).map((cell) => h("td", {}, cell(row) ?? "–"));
  return {
    title: `Report: ${planId}`,
    wide: true,
    body: [
      facts({
        Delivered: `${count(report.delivered)} of ${count(report.orders)}`,
        "On time": report.delivered > 0 && `${count(report.on_time)} (${percent(report.on_time_rate)})`,
        ...Object.fromEntries(failures),
        "Still open": count(report.open || null),
        Distance: against(report.driven_distance_m, report.planned_distance_m, distance),
        Driving: against(report.driven_s, report.planned_driving_s, hours),
        "At the door": against(report.service_s, report.planned_service_s, hours),
        "ETA error": duration(report.eta_error_s),
        Reroutes: count(report.reroutes),
      }),
      h(
        "div",
        { class: "actions" },
        button("Download (Excel)", save("xlsx")),
        button("Download (picture)", save("png")),
      ),
      h(
        "table",
        { class: "figures" },
        h(
          "thead",
          {},
          h(
            "tr",
            {},
            Object.keys(COLUMNS).map((name) => h("th", {}, name)),
          ),
        ),
        h(
          "tbody",
          {},
          report.vehicles.map((row) => h("tr", { key: row.vehicle_id }, cells(row))),
        ),
      ),
    ],
  };
}

export function reportCard(desk, planId) {
  let readAt = 0;
  const load = async (last) => {
    if (last && Date.now() < readAt + FRESH_MS) return last;
    const report = await get(path`v1/plans/${planId}/report`);
    readAt = Date.now();
    return report;
  };
  return { load, view: (report) => describe(planId, report) };
}
