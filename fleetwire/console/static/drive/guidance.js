// Where the vehicle is along a leg of its route, and the manoeuvre that comes next.

import { decode } from "../shared/polyline.js";

const METRES_PER_DEGREE = 111_195;
const PASSED_M = 10; // beyond a manoeuvre, it is behind
const BACKWARDS_M = 30; // the price of a place behind the last one, on a leg that runs along a road twice
const FORWARDS_SHARE = 0.02; // and of each metre ahead of it

/** From one [lon, lat] to another, in metres east and north. */
function offset([fromLon, fromLat], [lon, lat]) {
  return [
    (lon - fromLon) * Math.cos((fromLat * Math.PI) / 180) * METRES_PER_DEGREE,
    (lat - fromLat) * METRES_PER_DEGREE,
  ];
}

export const metresBetween = (from, to) => Math.hypot(...offset(from, to));

export class Guide {
  along = 0; // metres from the leg's start
  #starts = [0]; // of each piece of the line

  constructor(route, leg) {
    const first = route.legs[route.legs.indexOf(leg) - 1]?.last_point ?? 0;
    this.line = decode(route.polyline6).slice(first, leg.last_point + 1);
    this.steps = leg.steps ?? [];
    for (let index = 1; index < this.line.length; index++) {
      this.#starts.push(this.#starts.at(-1) + metresBetween(this.line[index - 1], this.line[index]));
    }
  }

  moveTo(position) {
    let best = { price: Infinity, along: this.along };
    for (let index = 1; index < this.line.length; index++) {
      const [east, north] = offset(this.line[index - 1], this.line[index]);
      const [x, y] = offset(this.line[index - 1], position);
      const share = Math.min(1, Math.max(0, (x * east + y * north) / (east ** 2 + north ** 2 || 1)));
      const along = this.#starts[index - 1] + share * (this.#starts[index] - this.#starts[index - 1]);
      const jump =
        along < this.along - PASSED_M ? BACKWARDS_M : Math.min(BACKWARDS_M, FORWARDS_SHARE * (along - this.along));
      const price = Math.hypot(x - share * east, y - share * north) + jump;
      if (price < best.price) best = { price, along };
    }
    this.along = best.along;
  }

  /** Gives { step, metres }, or null for a leg without steps. */
  get next() {
    let at = 0;
    for (const step of this.steps) {
      if (step === this.steps.at(-1) || (step.type !== "depart" && at > this.along - PASSED_M)) {
        return { step, metres: Math.max(0, at - this.along) };
      }
      at += step.distance_m;
    }
    return null;
  }

  /** The { lat, lon, heading_deg } some way further along the leg. */
  ahead(metres) {
    const at = Math.min(this.along + metres, this.#starts.at(-1));
    const index = Math.max(
      1,
      this.#starts.findIndex((start) => start >= at),
    );
    const [from, to] = [this.line[index - 1], this.line[index]];
    if (!to) return {};
    const share = (at - this.#starts[index - 1]) / (this.#starts[index] - this.#starts[index - 1] || 1);
    const heading_deg = ((Math.atan2(...offset(from, to)) * 180) / Math.PI + 360) % 360;
    return { lon: from[0] + share * (to[0] - from[0]), lat: from[1] + share * (to[1] - from[1]), heading_deg };
  }
}
