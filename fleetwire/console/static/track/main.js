// The customer's page: one order's status and arrival range, from the link in the page's address.

import { get, path, poll } from "../shared/api.js";
import { byId, colour, h, render } from "../shared/dom.js";
import { Drawing, lonLat, point } from "../shared/drawing.js";
import { languageChoice, say } from "../shared/language.js";
import { createMap, frame, loadMapLibrary } from "../shared/map.js";
import { facts } from "../shared/parts.js";
import { clock, now, setClock, setZone, span, timeWindow } from "../shared/time.js";

const REFRESH_MS = 5000;
const MINUTE_MS = 60_000;
const NEAR_MS = 90 * MINUTE_MS; // until then the order is only planned

const link = location.hash.slice(1);
const words = say.track;
let order = null;
let mapped = null; // a promise of { map, drawing }
let dead = false; // the link will never answer

const isNear = ({ eta, at_door, vehicle }) => at_door || vehicle || Date.parse(eta) < now() + NEAR_MS;

function heading({ status, at_door, vehicle }) {
  if (status !== "open") return words.statuses[status];
  if (!isNear(order)) return words.stages[0];
  return at_door ? words.atDoor : vehicle ? words.next : words.statuses.open;
}

/** Rounded outwards to whole minutes. A driver who comes early waits for the window. */
function arrival({ eta, eta_p10 = eta, eta_p90 = eta, ready }) {
  const minute = (time, round) => round(Math.max(Date.parse(time), Date.parse(ready) || 0) / MINUTE_MS) * MINUTE_MS;
  const [from, to] = [minute(eta_p10 ?? eta, Math.floor), minute(eta_p90 ?? eta, Math.ceil)];
  return to - from > MINUTE_MS ? span(from, to) : clock(to);
}

function stages({ status }) {
  const reached = { unassigned: 0, open: isNear(order) ? 2 : 1, delivered: 3 }[status];
  const stage = (name, index) =>
    h("li", { class: index < reached ? "reached" : "", "aria-current": index === reached - 1 ? "step" : null }, name);
  return reached !== undefined && h("ol", { class: `stages ${status}` }, words.stages.map(stage));
}

function describe() {
  const isAwaited = ["open", "unassigned"].includes(order.status) && !order.at_door;
  const expected = order.eta
    ? h("p", { class: "range" }, h("small", {}, words.expected), arrival(order))
    : h("p", {}, words.noEta);
  return [
    h("p", { class: "muted" }, words.order(order.order_id)),
    h("h2", { class: order.status }, heading(order)),
    isAwaited && expected,
    order.ended_at && h("p", { class: "range" }, clock(order.ended_at)),
    isAwaited && order.stops_before > 0 && h("p", {}, words.before(order.stops_before)),
    stages(order),
    facts({ [words.window]: isAwaited && timeWindow(order, say) }),
  ];
}

async function openMap() {
  const base = path`console/api/track/${link}`;
  const [network] = await Promise.all([get(`${base}/map`), loadMapLibrary()]);
  const options = { center: lonLat(order.destination), zoom: 15, interactive: false, locale: { "Map.Title": say.map } };
  const map = await createMap({ ...network, tiles: `${base}/tiles` }, options);
  return { map, drawing: new Drawing(map, "order") };
}

async function showMap({ destination, vehicle, status }) {
  byId("map").hidden = !destination || status !== "open";
  if (byId("map").hidden) return;
  const { map, drawing } = await (mapped ??= openMap());
  const marks = [
    point(lonLat(destination), { tone: colour("good"), label: "⌂", large: true }),
    vehicle && point(lonLat(vehicle), { halo: true }),
  ];
  if (!drawing.show(marks.filter(Boolean))) return;
  frame(map, [destination, vehicle].filter(Boolean).map(lonLat), { maxZoom: 15, padding: 50 });
}

async function refresh() {
  if (dead) return;
  order = await get(path`v1/tracking/${link}`);
  setZone(order.time_zone, say.locale);
  setClock(order.time);
  render(byId("order"), describe());
  render(byId("freshness"), words.updated(clock(order.time)));
  showMap(order).catch(() => (byId("map").hidden = true)); // the page is whole without it
}

function showFailure(error) {
  if (error.passing)
    return render(
      byId("freshness"),
      h("span", { class: "problem" }, order ? words.stale(clock(order.time)) : words.unreachable),
    );
  dead = true;
  byId("map").hidden = true;
  render(byId("freshness"));
  render(byId("order"), h("h2", {}, error.status === 410 ? words.expired : words.badLink));
}

document.title = words.title;
addEventListener("hashchange", () => location.reload());
render(byId("top"), h("h1", {}, words.title), languageChoice());
render(byId("order"), h("p", { class: "muted" }, say.loading));
poll(REFRESH_MS, refresh, showFailure);
