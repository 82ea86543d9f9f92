// Sends commands about a plan, and waits for what each did.

import { get, path, post, randomId } from "../../shared/api.js";
import { h } from "../../shared/dom.js";
import { capital } from "../../shared/format.js";
import { ask, field, toast } from "../../shared/parts.js";

const WAIT_S = 30;
const REFUSALS = ["kept", "stale", "failed"];

/** Gives the update that answers the command. Throws if the command did nothing. */
export async function send(plan_id, kind, fields) {
  const update = await post("v1/plans", { plan_id, kind, command_id: randomId(), ...fields }, { wait_s: WAIT_S });
  if (!update.kind) throw new Error("The command is sent, but has no answer yet. The plan will show its effect.");
  if (REFUSALS.includes(update.kind)) throw new Error(capital(update.detail) || "Nothing was changed.");
  return update;
}

export async function amend(desk, planId, kind, fields) {
  const update = await send(planId, kind, fields);
  toast(capital(update.detail) || "Done.");
  await desk.board.refresh();
  desk.card.refresh();
}

const tick = (name, text, checked) =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", name, checked }), text);

export async function dispatchJob(desk, jobId) {
  const [problem, { result }] = await Promise.all([
    get("console/api/job-problem", { job_id: jobId }),
    get(path`v1/jobs/${jobId}/result`),
  ]);
  const body = [
    h("p", {}, "Each vehicle gets its trip at once, in place of any that it has."),
    field(
      "Name of the plan",
      h("input", { name: "name", required: true, maxlength: 150, value: problem.name || result.date || jobId }),
    ),
    tick("confirm", "Drivers report each delivery", true),
    tick("propose", "Ask me before re-planning", false),
  ];
  const answer = await ask({ title: "Dispatch this plan", body, answers: [["yes", "Dispatch", "primary"]] });
  if (!answer) return;
  const planId = answer.name.trim();
  const routes = result.routes.map(({ polyline6, ...route }) => route); // the lines would only make it large
  const policy = { confirm: Boolean(answer.confirm), mode: answer.propose ? "propose" : "apply" };
  await send(planId, "dispatch", { problem, routes, unassigned: result.unassigned, date: result.date, policy });
  toast("Dispatched. Hand out the sheets and the drivers' links.");
  await desk.card.select("plan", planId, { frame: false });
}
