// Jobs with their progress, and a finished one's plan on the map.

import { get, remove } from "../api.js";
import { element } from "../dom.js";
import { clock, count, distance, duration, joined } from "../format.js";
import { line, point } from "../map/overlays.js";
import { decode } from "../map/polyline.js";

const TONES = { running: "info", succeeded: "good", failed: "bad" };

const isOpen = (job) => job.status === "queued" || job.status === "running";
const hue = (index) => `hsl(${(200 + index * 137.5) % 360}, 85%, 66%)`; // the golden angle keeps them apart

function status({ kind, progress, error, status: state }) {
  const report = state === "running" ? progress : null;
  return joined(kind, error, report?.stage, report?.best_cost && `best cost ${count(report.best_cost)}`);
}

function drawn(result) {
  const vehicles = [...new Set(result.drives.map((drive) => drive.vehicle))];
  const drives = result.drives.map(({ vehicle, polyline6, stops }) => ({
    way: decode(polyline6),
    stops,
    tone: hue(vehicles.indexOf(vehicle)),
  }));
  return {
    facts: {
      Cost: count(result.cost),
      Vehicles: vehicles.length > 1 && count(vehicles.length),
      Distance: distance(result.distance_m),
      Duration: duration(result.duration_s),
      Delivered: count(result.delivered),
      "Demand left": count(result.remaining_demand),
      "Late stops": count(result.late_stops),
      Unassigned: count(result.unassigned_count || null),
    },
    extra: result.unassigned.length > 0 && element("pre", {}, result.unassigned.join("\n")),
    features: drives.flatMap(({ way, stops, tone }) => [line(way, tone), ...stops.map((stop) => point(stop, tone))]),
    frame: drives.flatMap((drive) => drive.way),
  };
}

function describeJob(jobId) {
  const path = `../v1/jobs/${encodeURIComponent(jobId)}`;
  let finished;
  return async () => {
    if (finished) return finished;
    const job = await get(path);
    const view = { title: jobId, tag: [job.status, TONES[job.status]], text: status(job) };
    if (isOpen(job)) return { ...view, actions: [{ label: "Cancel job", tone: "danger", run: () => remove(path) }] };
    const result = await get("api/job", { job_id: jobId });
    return (finished = { ...view, ...(result && drawn(result)) });
  };
}

export const jobs = {
  name: "Jobs",
  empty: "No job has been sent lately.",
  count: (page) => page.overview.jobs.length,
  rows: (page) =>
    page.overview.jobs.map((job) => ({
      key: job.job_id,
      title: job.job_id,
      tag: [job.status, TONES[job.status]],
      aside: clock(job.finished_at ?? job.submitted_at),
      text: status(job),
      progress: job.status === "running" ? (job.progress?.fraction ?? 0) : undefined,
      describe: describeJob(job.job_id),
    })),
};
