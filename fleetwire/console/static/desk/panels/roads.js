// The card of a road: how it flows, and closing it, with whom that would affect.

import { get, post } from "../../shared/api.js";
import { colour, h } from "../../shared/dom.js";
import { area, line, lonLat, point } from "../../shared/drawing.js";
import { distance, joined, plural, speed, words } from "../../shared/format.js";
import { button, choice, facts, field, toast } from "../../shared/parts.js";
import { fromLocal, now, timestamp } from "../../shared/time.js";
import { bound, Closure } from "./closure.js";
import { nameOf, reopen } from "./incidents.js";

const NAMED = 12;
const HINTS = {
  stretches: "Click stretches on the map to add or remove them.",
  area: "Click the area's corners on the map.",
};

const some = (names) =>
  [...names.slice(0, NAMED), names.length > NAMED && `${names.length - NAMED} more`].filter(Boolean).join(", ");

function form(closure, changed) {
  const { road } = closure;
  const set = (name) => (value) => changed((closure[name] = value));
  const typed = (name, attributes) =>
    h("input", { ...attributes, value: closure[name], oninput: (event) => set(name)(event.target.value) });
  const extents = [
    ["stretch", "This stretch"],
    road.name && ["street", "The whole street"],
    ["stretches", "Several stretches"],
    ["area", "An area"],
  ];
  const ways = [
    ["both", "Both ways"],
    ["forward", `${bound(road.line)} only`],
    ["backward", `${bound(road.line.toReversed())} only`],
  ];
  const hasWays = closure.extent !== "area" && (road.two_way || closure.extent !== "stretch");
  return [
    h(
      "div",
      { class: "fields" },
      field("Close", choice(extents.filter(Boolean), closure.extent, set("extent"))),
      hasWays && field("Direction", choice(ways, closure.direction, set("direction"))),
    ),
    HINTS[closure.extent] && h("p", { class: "hint" }, HINTS[closure.extent]),
    closure.extent === "area" &&
      closure.corners.length > 0 &&
      button("Remove the last corner", () => changed(closure.corners.pop())),
    h(
      "div",
      { class: "fields times" },
      field("From (empty: now)", typed("startsAt", { type: "datetime-local" })),
      field("Until (empty: reopened)", typed("endsAt", { type: "datetime-local" })),
    ),
    field("Note", typed("note", { maxlength: 500 })),
  ];
}

function effects(preview) {
  if (preview.error) return h("p", { class: "problem" }, `Its effect is not known: ${preview.error.message}`);
  if (!preview.roads) return h("p", { class: "muted" }, "Working out whom it affects…");
  const { roads, cut_off, vehicle_ids, stops_cut_off } = preview;
  const stops = stops_cut_off.map((stop) => `${stop.stop_id ?? `stop ${stop.stop_index + 1}`} (${stop.vehicle_id})`);
  return [
    h(
      "p",
      {},
      `Closes ${distance(roads.length_m)}.`,
      cut_off.length_m > 0 && ` Cuts off ${distance(cut_off.length_m)} more.`,
    ),
    h(
      "p",
      {},
      vehicle_ids.length
        ? `On the route of ${plural(vehicle_ids.length, "vehicle")}: ${some(vehicle_ids)}.`
        : "It is on no vehicle's route.",
    ),
    stops.length > 0 && h("p", { class: "problem" }, `Cuts off ${plural(stops.length, "stop")}: ${some(stops)}.`),
  ];
}

function drawn(closure, preview) {
  const closed = { tone: colour("closed") };
  const corners = closure.extent === "area" ? closure.corners : [];
  const picked = closure.extent === "stretches" ? closure.stretches : [closure.road];
  return [
    corners.length > 2 && area([...corners, corners[0]], closed),
    ...(preview.cut_off?.lines ?? []).map((each) => line(each, { tone: colour("late"), dashed: true })),
    ...(preview.roads?.lines ?? picked.map((each) => each.line)).map((each) => line(each)),
    ...corners.map((corner) => point(corner, closed)),
    ...(preview.stops_cut_off ?? []).map((stop) => point(lonLat(stop), { ...closed, halo: true })),
  ];
}

function standing({ closed_ways: [along, against = along], line: way }) {
  if (along === against) return along ? ["closed", "bad"] : ["open", "good"];
  return [`closed ${bound(along ? way : way.toReversed()).toLowerCase()}`, "bad"];
}

async function send(desk, closure) {
  if (closure.endsAt && fromLocal(closure.endsAt) <= now()) throw new Error("The closure would have ended already.");
  // The gateway's own time, which is later than any reopening that it has taken.
  const event = closure.event((await get("console/api/map")).time);
  await post("v1/road-events", event);
  toast(closure.startsAt ? "The closure is scheduled." : "Closing it. Vehicles that need it get new routes.");
  desk.card.select("incident", event.event_id, { frame: false });
}

/** `id` is "lat,lon,radius". */
export function roadCard(desk, id) {
  const [lat, lon, radius_m] = id.split(",").map(Number);
  let closure;
  let preview = {};

  async function foresee() {
    if (closure.extent === "street" && !closure.street) {
      closure.street = (await get("console/api/street", { lat, lon, radius_m })).lines;
      desk.frame(closure.street.flat());
    }
    const event = closure.event(timestamp());
    if (event.event_id === preview.of && !preview.error?.passing) return;
    const mine = (preview = { of: event.event_id });
    if (event.location) Object.assign(mine, await post("v1/road-events/preview", event).catch((error) => ({ error })));
    desk.draw();
  }

  function changed() {
    foresee().catch((error) => toast(error.message));
    desk.draw();
  }

  function pick(place) {
    if (closure?.extent === "area") changed(closure.corners.push(lonLat(place)));
    if (closure?.extent === "stretches") {
      const found = get("console/api/road", { lat: place.lat, lon: place.lon, radius_m: place.radius_m });
      found.then((road) => road && changed(closure.toggle(road))).catch((error) => toast(error.message));
    }
    return closure?.extent in HINTS;
  }

  async function load() {
    const road = await get("console/api/road", { lat, lon, radius_m });
    if (road && !road.closed_ways.every(Boolean)) changed((closure ??= new Closure(road)));
    return road;
  }

  function view(road) {
    const shut = road.closed_ways.every(Boolean);
    const refused = !closure?.location || preview.error?.status === 400;
    const about = {
      Road: joined(words(road.road_class), road.two_way ? "two-way" : "one-way", distance(road.length_m)),
      Speed: joined(!shut && `${speed(road.speed_mps)} now`, `${speed(road.free_mps)} when free`),
    };
    return {
      title: nameOf(road.name),
      tag: standing(road),
      body: [
        facts(about),
        !shut && [
          form(closure, changed),
          closure.location && h("div", { class: "effects", role: "status" }, effects(preview)),
        ],
      ],
      actions: [
        road.closed_by.length > 0 &&
          button("Reopen road", () => reopen(desk, road.closed_by, road.length_m), "primary"),
        !shut && button("Close road", () => send(desk, closure), "danger", { disabled: refused }),
      ],
      features: shut ? [line(road.line)] : drawn(closure, preview),
      frame: road.line,
    };
  }

  return { load, view, pick };
}
