// The driver's day: the gateway's last word on the vehicle, with what the driver has reported since laid over it.

import { get, orNothing, path, randomId } from "../shared/api.js";
import { lonLat } from "../shared/drawing.js";
import { hasEnded, stopsOfTrip } from "../shared/stops.js";
import { timestamp } from "../shared/time.js";
import { Guide, metresBetween } from "./guidance.js";

const AT_THE_STOP_M = 80;
const REPORTED_AHEAD_M = 30;

export const needsOutcome = (stop) => !["break", "reload", "end"].includes(stop.kind);

export class Day {
  fix = null; // the phone's own last position
  #memory;
  #outbox;
  #guided = {};

  constructor(vehicleId, memory, outbox) {
    [this.vehicleId, this.#memory, this.#outbox] = [vehicleId, memory, outbox];
    this.state = memory.get("state"); // as /v1/vehicles/ID gives it; null until that has answered once
  }

  async read() {
    const state = (await get(path`v1/vehicles/${this.vehicleId}`).catch(orNothing)) ?? {};
    const known = this.state ?? {};
    // A trip that arrival has ended stays, since its last stop may yet turn out to have failed.
    if (!state.trip && state.route?.status === "completed" && state.route.trip_id === known.trip?.trip_id)
      state.trip = known.trip;
    if (!(state.route?.revision < known.route?.revision)) this.#keep(state);
  }

  /** Takes an event of the vehicle's stream. */
  async take(name, message) {
    const { trip, route, etas } = this.state;
    if (name === "route" && !(message.revision <= route?.revision)) {
      if (message.trip_id === trip?.trip_id && message.legs?.length) this.#keep({ ...this.state, route: message });
      else await this.read();
    } else if (name === "etas" && !(message.sequence <= etas?.sequence)) {
      if (message.trip_id === trip?.trip_id) this.#keep({ ...this.state, etas: message });
      else await this.read();
    }
  }

  #keep(state) {
    this.state = state;
    this.#memory.set("state", { ...state, route: state.route && { ...state.route, nodes: undefined } });
  }

  get position() {
    return this.fix ?? this.state?.position;
  }

  /** A stop's id lasts as long as its plan, or without one its trip. */
  keyOf({ stop_id, attempt }) {
    const { plan_id, trip_id } = this.state.trip;
    return JSON.stringify([plan_id ?? trip_id, stop_id, attempt ?? 1]);
  }

  get stops() {
    const reported = new Map(this.#outbox.reports.map(({ stop, body }) => [stop, body.outcome]));
    return stopsOfTrip(this.state ?? {}).map((stop) => ({
      ...stop,
      status: reported.get(this.keyOf(stop)) ?? stop.status,
    }));
  }

  /** The stop to deal with: the one whose door the driver is at, else the next on the route. */
  current(stops) {
    const isHere = (stop) => this.position && metresBetween(lonLat(this.position), lonLat(stop)) < AT_THE_STOP_M;
    const waiting = stops.filter((stop) => stop.status === "arrived" && needsOutcome(stop));
    const unreported = this.state?.trip?.confirm ? waiting[0] : undefined;
    return waiting.find(isHere) ?? unreported ?? this.next(stops);
  }

  /** The stop that the route leads to. One that is cut off comes only when no other is left. */
  next(stops) {
    const ahead = stops.filter((stop) => !hasEnded(stop) && stop.status !== "arrived");
    const driven = this.state?.route?.legs?.map((leg) => ahead.find((stop) => stop.index === leg.stop_index));
    return driven?.find(Boolean) ?? ahead[0];
  }

  /** For the drive to a stop, if the route has one. */
  guideTo(stop) {
    const { route } = this.state ?? {};
    const leg =
      stop && route?.trip_id === this.state.trip.trip_id && route.legs?.find((each) => each.stop_index === stop.index);
    if (!leg) return null;
    const name = `${route.revision} ${leg.stop_index}`;
    if (this.#guided.name !== name) this.#guided = { name, guide: new Guide(route, leg) };
    if (this.position) this.#guided.guide.moveTo(lonLat(this.position));
    return this.#guided.guide;
  }

  #report(fields) {
    return { report_id: randomId(), vehicle_id: this.vehicleId, time: timestamp(), ...fields };
  }

  reportStop(stop, fields) {
    const report = this.#report({ stop_id: stop.stop_id, trip_id: this.state.trip.trip_id, ...fields });
    this.#outbox.addReport("v1/stop-reports", report, this.keyOf(stop));
  }

  /** It names the place if the phone knows it, since it may be sent from further on. */
  reportRoad(kind) {
    const place = this.fix && this.guideTo(this.next(this.stops))?.ahead(REPORTED_AHEAD_M);
    this.#outbox.addReport("v1/road-reports", this.#report({ kind, ...place }));
  }
}
