// Incidents, and closing and reopening a road.

import { get, post, remove } from "../api.js";
import { toast } from "../dom.js";
import { clock, distance, joined, speed, words } from "../format.js";
import { line } from "../map/overlays.js";

const LISTED = 200;
const TONES = { closure: "bad", slowdown: "warn", cost: "info" };

const nameOf = (road) => road || "Unnamed road";
const tag = ({ kind, active }) => (active ? [kind, TONES[kind]] : [`${kind}, scheduled`]);
const moment = (time) => time && new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

async function close(page, road) {
  await post("../v1/road-events", {
    event_id: `console-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`,
    time: page.overview.time,
    kind: "closure",
    location: { nodes: road.nodes, direction: road.two_way ? "both" : "forward" },
    description: "Closed from the console",
    source: "console",
  });
  toast(`Closing ${nameOf(road.name)}. Vehicles that need it get new routes.`);
}

const closing = (page, road) => ({ label: "Close road", tone: "danger", run: () => close(page, road) });

function clearing(label, eventIds) {
  const run = async () => {
    await Promise.all(eventIds.map((id) => remove(`../v1/road-events/${encodeURIComponent(id)}`)));
    toast("Cleared. Vehicles that gain from it get new routes.");
  };
  return { label, tone: "primary", run };
}

export const describeRoad = (page, { lat, lng }, radius) => async () => {
  const road = await get("api/road", { lat, lon: lng, radius_m: radius });
  if (!road) return null;
  const closed = road.closed_by.length > 0;
  return {
    title: nameOf(road.name),
    tag: closed ? ["closed", "bad"] : ["open", "good"],
    facts: {
      Class: joined(words(road.road_class), road.two_way ? "two-way" : "one-way"),
      Length: distance(road.length_m),
      "Speed now": !closed && speed(road.speed_mps),
      "Free flow": speed(road.free_mps),
    },
    actions: [closed ? clearing("Reopen road", road.closed_by) : closing(page, road)],
    features: [line(road.line)],
  };
};

export const describeIncident = (page, eventId, { frame = false } = {}) => async () => {
  const incident = page.incidents.find((each) => each.event_id === eventId);
  if (!incident) return null;
  return {
    title: nameOf(incident.road),
    tag: tag(incident),
    text: incident.description,
    facts: {
      Length: distance(incident.length_m),
      Reported: moment(incident.time),
      Starts: moment(incident.starts_at),
      Ends: moment(incident.ends_at) ?? "when cleared",
      Event: eventId,
    },
    actions: [clearing(incident.kind === "closure" ? "Reopen road" : "Clear", [eventId])],
    frame: frame ? incident.lines.flat() : [],
  };
};

export const incidents = {
  name: "Incidents",
  empty: "Every road is open. Click one to close it.",
  count: (page) => page.incidents.length,
  rows: (page) =>
    page.incidents.slice(0, LISTED).map((incident) => ({
      key: incident.event_id,
      title: nameOf(incident.road),
      tag: tag(incident),
      aside: clock(incident.time),
      text: joined(distance(incident.length_m), incident.description),
      describe: describeIncident(page, incident.event_id, { frame: true }),
    })),
};
