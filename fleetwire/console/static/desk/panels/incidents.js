// Incidents and drivers' road reports: on the map, in the list and on their card.

import { get, path, post, remove } from "../../shared/api.js";
import { colour, h } from "../../shared/dom.js";
import { line, point } from "../../shared/drawing.js";
import { count, distance, duration, joined, plural, speed, words } from "../../shared/format.js";
import { button, confirmed, facts, toast } from "../../shared/parts.js";
import { clock, span } from "../../shared/time.js";
import { bound } from "./closure.js";

const LISTED = 200;
const AWAITED_MS = 15_000; // for an event that was just sent
const SAME_LENGTH_M = 1;
const TONES = { closure: "bad", slowdown: "warn", cost: "info" };
const COLOURS = { closure: "closed", slowdown: "jammed", cost: "toll" };

export const nameOf = (road) => road || "Unnamed road";

const find = (desk, eventId) => desk.incidents.find((each) => each.event_id === eventId);

function tag({ kind, active, unconfirmed, one_way }) {
  if (unconfirmed) return ["to confirm", "warn"];
  const name = one_way.every(Boolean) ? `one-way ${kind}` : kind;
  return active ? [name, TONES[kind]] : [`${name}, scheduled`];
}

function effect({ kind, factor, speed_mps, delay_s, cost, unconfirmed }) {
  if (unconfirmed)
    return `${unconfirmed.vehicle_id} reports ${unconfirmed.kind === "jam" ? "a jam" : "the road blocked"}`;
  return joined(
    factor > 1 && `takes ${Number(factor.toFixed(2))} × as long`,
    speed_mps && `at most ${speed(speed_mps)}`,
    delay_s && `adds ${duration(delay_s)}`,
    kind === "cost" && `costs ${cost}`,
  );
}

function direction({ lines, one_way }) {
  if (!one_way.some(Boolean)) return "Every direction";
  const ways = new Set(lines.map(bound));
  if (!one_way.every(Boolean)) return "One way only in part; see the arrows";
  return ways.size === 1 ? `${[...ways][0]} only` : "One way only; see the arrows";
}

/** `over_height_m: 3.5` reads "height over 3.5 m". */
function filterText(filter) {
  const condition = ([name, value]) => {
    const [, measure, unit] = name.match(/^over_(.*)_(\w)$/) ?? [];
    if (measure) return `${words(measure)} over ${value} ${unit}`;
    return name === "kinds" ? value.join(" or ") : `${words(name)}${value === true ? "" : ` ${value}`}`;
  };
  return Object.entries(filter).map(condition).join(", ");
}

function period([start, end]) {
  if (start && end) return span(start, end);
  return end ? `until ${clock(end)}` : start ? `from ${clock(start)}` : "until cleared";
}

export function drawIncidents(all) {
  return all.flatMap(({ event_id: id, kind, active, unconfirmed, lines, one_way, centre }) => {
    const tone = colour(unconfirmed ? "late" : active ? COLOURS[kind] : "idle");
    const dashed = Boolean(unconfirmed) || !active;
    const mark = point(centre, {
      tone,
      halo: true,
      kind: "incident",
      id,
      ...(unconfirmed && { label: "?", large: true }),
    });
    return [...lines.map((each, index) => line(each, { tone, dashed, arrows: one_way[index] })), mark];
  });
}

/** Clears events. It asks first if they cover more than the `meantM` metres that the dispatcher has in view. */
export async function reopen(desk, eventIds, meantM = Infinity) {
  const larger = eventIds.map((id) => find(desk, id)).filter((each) => !each || each.length_m > meantM + SAME_LENGTH_M);
  const named = larger.map((each) =>
    each ? `${distance(each.length_m)} (${each.description || each.event_id})` : "unknown length",
  );
  const warning = `This stretch of ${distance(meantM)} is part of a closure of ${named.join(", and one of ")}. All of it would reopen.`;
  if (larger.length && !(await confirmed("Reopen more than this stretch?", warning, "Reopen all of it"))) return;
  const others = await Promise.all(eventIds.map((event_id) => get("console/api/overlaps", { event_id })));
  await Promise.all(eventIds.map((id) => remove(path`v1/road-events/${id}`)));
  const left = new Set(others.flat().filter((id) => !eventIds.includes(id))).size;
  toast(
    left
      ? `Cleared, but the road is still shut by ${plural(left, "other closure")}.`
      : "Cleared. Vehicles that gain from it get new routes.",
  );
}

function actions(desk, { event_id, kind, active, unconfirmed }) {
  const clear = (label, tone) => button(label, () => reopen(desk, [event_id]), tone);
  if (!unconfirmed) return [clear(!active ? "Call it off" : kind === "closure" ? "Reopen road" : "Clear", "primary")];
  const confirm = async () => {
    await post(path`v1/road-reports/${event_id}/confirm`);
    toast("Confirmed. It holds for the whole fleet.");
  };
  return [clear("Dismiss report"), button("Confirm report", confirm, "danger")];
}

function describe(desk, incident) {
  const unlisted = incident.period_count - incident.periods.length;
  const periods = [...incident.periods.map(period), unlisted > 0 && `and ${count(unlisted)} more`];
  return {
    title: nameOf(incident.road),
    tag: tag(incident),
    body: [
      incident.description && h("p", {}, incident.description),
      facts({
        Effect: effect(incident),
        Length: distance(incident.length_m),
        Direction: direction(incident),
        "Only for": incident.vehicles?.map(filterText).join(", or "),
        Holds: periods.filter(Boolean).map((text) => h("div", {}, text)),
        Reported: clock(incident.time),
        Source: incident.source,
        Event: incident.event_id,
      }),
    ],
    actions: actions(desk, incident),
    frame: incident.lines.flat(),
  };
}

export function incidentCard(desk, eventId) {
  const openedAt = Date.now();
  const awaited = (last) => !last?.event_id && Date.now() < openedAt + AWAITED_MS;
  return {
    load: async (last) => find(desk, eventId) ?? (awaited(last) ? {} : null),
    view: (incident) => (incident.event_id ? describe(desk, incident) : { title: "Waiting for the event…" }),
  };
}

export const incidents = {
  name: "Incidents",
  empty: "Every road is open. Click one to close it.",
  count: (desk) => desk.incidents.length,
  rows: (desk) =>
    desk.incidents
      .toSorted((a, b) => Boolean(b.unconfirmed) - Boolean(a.unconfirmed))
      .slice(0, LISTED)
      .map((incident) => ({
        kind: "incident",
        id: incident.event_id,
        title: nameOf(incident.road),
        tag: tag(incident),
        aside:
          incident.active || !incident.periods.length ? clock(incident.time) : `from ${clock(incident.periods[0][0])}`,
        text: joined(
          distance(incident.length_m),
          effect(incident),
          incident.vehicles && "some vehicles only",
          incident.description,
        ),
      })),
};
