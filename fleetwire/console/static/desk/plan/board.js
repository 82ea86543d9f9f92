// The plan that is open: kept up to date, drawn on the map, and laid out on the timeline.

import { get, path } from "../../shared/api.js";
import { colour } from "../../shared/dom.js";
import { line, lonLat, point } from "../../shared/drawing.js";
import { toast } from "../../shared/parts.js";
import { decode } from "../../shared/polyline.js";
import { remember, remembered } from "../address.js";
import { stopColour, stopMark } from "../stop-parts.js";
import { isPlaced, prepare } from "./model.js";
import { Timeline } from "./timeline.js";

const ROUTES_MS = 15_000; // how often the roads driven are read again, unless a trip has changed

function drawRoutes(plan, polylines) {
  return plan.vehicles.map(({ vehicle_id, polyline6, tone }) =>
    line(decode(polyline6 ?? polylines[vehicle_id]), { tone, thin: true }),
  );
}

function drawStops({ vehicles, unassigned }) {
  const served = vehicles.flatMap(({ stops, tone }) =>
    stops
      .filter((stop) => stop.number && isPlaced(stop))
      .map((stop) => {
        const ends = stop.order_id && { kind: "order", id: stop.order_id };
        return point(lonLat(stop), {
          tone: stop.status === "pending" ? tone : stopColour(stop),
          label: stopMark(stop),
          ...ends,
        });
      }),
  );
  const leftOut = { tone: colour("blocked"), label: "!", large: true, kind: "order" };
  return [
    ...served,
    ...unassigned.filter(isPlaced).map((each) => point(lonLat(each), { ...leftOut, id: String(each.order) })),
  ];
}

export class Board {
  plan = null;
  error = null;
  #desk;
  #timeline;
  #source = null; // { kind: "plan" or "job", id, routes, loading }

  constructor(desk) {
    this.#desk = desk;
    this.#timeline = new Timeline(desk, this);
  }

  restore() {
    const kind = ["plan", "job"].find(remembered);
    if (kind) this.open(kind, remembered(kind)).catch((error) => toast(error.message));
  }

  /** Gives the plan, once it has come. */
  async open(kind, id) {
    if (this.#source?.kind !== kind || this.#source.id !== id) {
      this.close();
      this.#source = { kind, id, routes: { at: 0, polylines: {} } };
      remember({ [kind]: id });
    }
    return this.plan ?? this.#load();
  }

  async openOrder(planId, orderId) {
    await this.open("plan", planId).then(
      () => this.#desk.card.select("order", orderId),
      (error) => toast(error.message),
    );
  }

  close() {
    [this.#source, this.plan, this.error] = [null, null, null];
    remember({ plan: null, job: null });
    this.#desk.drawings.plan.show([]);
    this.#desk.drawings.routes.show([]);
    this.#desk.draw();
  }

  /** The { kind, id } of the open plan's own card. */
  get source() {
    return this.#source;
  }

  isDraftWith(vehicleId) {
    return this.#source?.kind === "job" && this.plan?.vehicles.some((vehicle) => vehicle.vehicle_id === vehicleId);
  }

  async refresh() {
    if (this.#source && (this.#source.kind === "plan" || !this.plan)) await this.#load().catch(() => {}); // the timeline tells
  }

  async #load() {
    const source = this.#source;
    try {
      const state = await (source.kind === "plan"
        ? get(path`v1/plans/${source.id}/state`)
        : get("console/api/job", { job_id: source.id }));
      const plan = prepare(state);
      // An answer may be overtaken by a newer one, or by another plan being opened.
      if (source !== this.#source || state.sequence < this.plan?.sequence) return plan;
      [this.plan, this.error] = [plan, null];
      this.#desk.drawings.plan.show(drawStops(plan));
      this.#showRoutes(source, plan).catch(() => (source.routes.at = 0));
      return plan;
    } catch (error) {
      if (source === this.#source) this.error = error;
      throw error;
    } finally {
      this.#desk.draw();
    }
  }

  async #showRoutes(source, plan) {
    const { routes } = source;
    const trips = plan.vehicles.map((vehicle) => vehicle.trip_id).join();
    if (trips === routes.trips && Date.now() < routes.at + ROUTES_MS) return;
    Object.assign(routes, { trips, at: Date.now() });
    if (source.kind === "plan") routes.polylines = await get("console/api/plan-routes", { plan_id: source.id });
    if (
      source.kind === "plan" &&
      plan.vehicles.some(({ vehicle_id, trip_id }) => trip_id && !(vehicle_id in routes.polylines))
    )
      routes.at = 0;
    if (source === this.#source) this.#desk.drawings.routes.show(drawRoutes(plan, routes.polylines));
  }

  draw() {
    this.#timeline.draw();
  }
}
