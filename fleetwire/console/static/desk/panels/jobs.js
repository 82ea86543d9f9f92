// Jobs with their progress, and a finished one's plan, ready to dispatch.

import { get, path, remove } from "../../shared/api.js";
import { h } from "../../shared/dom.js";
import { capital, count, distance, hours, joined, words } from "../../shared/format.js";
import { button, confirmed, facts } from "../../shared/parts.js";
import { clock } from "../../shared/time.js";
import { dispatchJob } from "../plan/commands.js";
import { sheetButtons } from "../plan/handouts.js";
import { leftOutList } from "../plan/plan.js";

const AWAITED_MS = 30_000; // a job that was just sent is unknown until an agent has read it
const TONES = { running: "info", succeeded: "good", failed: "bad" };

const isOpen = (job) => job.status === "queued" || job.status === "running";
const fraction = (job) => (job.status === "running" ? (job.progress?.fraction ?? 0) : undefined);

function status({ kind, progress, error, status: state }) {
  const report = state === "running" ? progress : null;
  return joined(kind, error, words(report?.stage), report?.best_cost && `best cost ${count(report.best_cost)}`);
}

async function cancel(jobId) {
  const text = "The search stops, and keeps the best result that it has found so far.";
  if (await confirmed(`Cancel job ${jobId}?`, text, "Cancel the job", "Let it run"))
    await remove(path`v1/jobs/${jobId}`);
}

function result(desk, job, plan) {
  const isDay = job.kind === "vrp" && plan.vehicles.length > 0;
  return [
    facts({
      Orders: isDay && `${count(plan.orders.size - plan.unassigned.length)} of ${count(plan.orders.size)} served`,
      Vehicles: plan.vehicles.length > 1 && count(plan.vehicles.length),
      Distance: distance(plan.distance_m),
      Duration: hours(plan.duration_s),
      Cost: count(plan.cost),
      Delivered: count(plan.delivered),
      "Demand left": count(plan.remaining_demand),
      "Late stops": count(plan.late_stops || null),
    }),
    plan.warnings.map((text) => h("p", { class: "hint" }, capital(text))),
    isDay && plan.problem_kept && button("Dispatch", () => dispatchJob(desk, job.job_id), "primary"),
    isDay && plan.problem_kept && h("div", { class: "actions" }, sheetButtons("jobs", job.job_id)),
    leftOutList(desk, plan.unassigned),
  ];
}

export function jobCard(desk, jobId) {
  const openedAt = Date.now();
  const notYet = (error) => {
    if (error.status !== 404 || Date.now() > openedAt + AWAITED_MS) throw error;
    return { status: "queued" };
  };
  const load = async (last) => {
    if (last?.plan) return last;
    const job = await get(path`v1/jobs/${jobId}`).catch(notYet);
    return { job, plan: !isOpen(job) && desk.card.shows("job", jobId) && (await desk.board.open("job", jobId)) };
  };
  const view = ({ job, plan }) => ({
    title: jobId,
    tag: [job.status, TONES[job.status]],
    body: [
      (!plan || job.error) && h("p", { class: job.error ? "problem" : "muted" }, job.error ?? status(job)),
      isOpen(job) && h("progress", { value: fraction(job) ?? 0, "aria-label": "Progress" }),
      plan && result(desk, job, plan),
    ],
    actions: [isOpen(job) && button("Cancel job", () => cancel(jobId), "danger")],
    frame: plan?.places,
  });
  return { load, view };
}

export const jobs = {
  name: "Jobs",
  empty: "No job has been sent lately.",
  count: (desk) => desk.overview.jobs.length,
  rows: (desk) =>
    desk.overview.jobs.map((job) => ({
      kind: "job",
      id: job.job_id,
      title: job.job_id,
      tag: [job.status, TONES[job.status]],
      aside: clock(job.finished_at ?? job.submitted_at),
      text: status(job),
      progress: fraction(job),
    })),
};
