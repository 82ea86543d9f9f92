// A closure as it is being drawn up: which roads, which way, when and why. It becomes a road event.

import { fromLocal, timestamp } from "../../shared/time.js";

const COMPASS = ["North", "North-east", "East", "South-east", "South", "South-west", "West", "North-west"];

/** From a line's first point to its last, as [east, north]. */
function chord(line) {
  const [[fromLon, fromLat], [toLon, toLat]] = [line[0], line.at(-1)];
  return [(toLon - fromLon) * Math.cos((fromLat * Math.PI) / 180), toLat - fromLat];
}

/** "Northbound", for traffic along a line. */
export function bound(line) {
  const name = COMPASS[(Math.round(Math.atan2(...chord(line)) / (Math.PI / 4)) + 8) % 8];
  return name.includes("-") ? `${name}-bound` : `${name}bound`;
}

function runsWith(guide, line) {
  const [[east, north], [guideEast, guideNorth]] = [chord(line), chord(guide)];
  return east * guideEast + north * guideNorth >= 0;
}

/** FNV-1a, since browsers offer their own hashes only over HTTPS. */
function digest(text) {
  let hash = 0xcbf29ce484222325n;
  for (const letter of text) hash = BigInt.asUintN(64, (hash ^ BigInt(letter.codePointAt(0))) * 0x100000001b3n);
  return hash.toString(36);
}

export class Closure {
  extent = "stretch"; // or street, stretches, area
  direction = "both"; // or forward, backward: along the first stretch
  startsAt = "";
  endsAt = "";
  note = "";
  street = null; // a line for each direction of each part, once they are known
  corners = [];

  constructor(road) {
    this.road = road;
    this.stretches = [road];
  }

  toggle(road) {
    const others = this.stretches.filter(
      (each) => String(each.nodes) !== String(road.nodes) && String(each.nodes) !== String(road.nodes.toReversed()),
    );
    this.stretches = others.length < this.stretches.length ? others : [...others, road];
  }

  /** Null while there is not enough of it. */
  get location() {
    const { road, direction, corners } = this;
    if (this.extent === "stretch") return { nodes: road.nodes, direction: road.two_way ? direction : "forward" };
    if (this.extent === "area") {
      return corners.length > 2 ? { geometry: { type: "Polygon", coordinates: [[...corners, corners[0]]] } } : null;
    }
    // Each direction as a line of its own: `both` would look for a second carriageway, and find side roads.
    const driven =
      this.extent === "street"
        ? this.street
        : this.stretches.flatMap(({ line, two_way }) => (two_way ? [line, line.toReversed()] : [line]));
    const coordinates = driven?.filter(
      (line) => direction === "both" || runsWith(road.line, line) === (direction === "forward"),
    );
    return coordinates?.length ? { geometry: { type: "MultiLineString", coordinates }, direction: "forward" } : null;
  }

  /** Its id comes from its place and times, so that sending it twice, even from two desks, makes one event. */
  event(time) {
    const [starts_at, ends_at] = [this.startsAt, this.endsAt].map((text) =>
      text ? timestamp(fromLocal(text)) : undefined,
    );
    const what = { kind: "closure", location: this.location, starts_at, ends_at };
    const description = this.note.trim() || "Closed from the console";
    return { ...what, event_id: `console-${digest(JSON.stringify(what))}`, time, description, source: "console" };
  }
}
