// Starts the page, and keeps it up to date.

import { get, poll } from "./api.js";
import { Card } from "./card.js";
import { byId, element, reporting } from "./dom.js";
import { showFigures } from "./figures.js";
import { count } from "./format.js";
import { LOWEST_OVERLAY, Overlays } from "./map/overlays.js";
import { createMap, trafficLayer } from "./map/roads.js";
import { Vehicles } from "./map/vehicles.js";
import { deadLetters } from "./panels/dead-letters.js";
import { describeIncident, describeRoad, incidents } from "./panels/incidents.js";
import { jobs } from "./panels/jobs.js";
import { plans } from "./panels/plans.js";
import { reroutes } from "./panels/reroutes.js";
import { describeVehicle, lateStops } from "./panels/vehicles.js";
import { Sidebar } from "./sidebar.js";

const REFRESH_MS = 1000;
const CLICK_RADIUS_PX = 12;
const WHOLE_WORLD = [-170, -60, 170, 75];

function showConnection(error) {
  const [textContent, tone] = error ? ["no data", "bad"] : ["live", "good"];
  Object.assign(byId("connection"), { textContent, className: `badge ${tone}`, title: error?.message ?? "" });
}

/** What a click on the map selects: an incident's mark, else a vehicle, else a road. */
function pick(page, map, overlays, vehicles, { point, lngLat }) {
  const eventId = overlays.incidentAt(point);
  if (eventId) return describeIncident(page, eventId);
  const vehicleId = vehicles.at(point);
  if (vehicleId) return describeVehicle(vehicleId);
  const radius = lngLat.distanceTo(map.unproject([point.x + CLICK_RADIUS_PX, point.y]));
  return describeRoad(page, lngLat, radius);
}

/** The box around most of a fleet that is large enough to say where the work is. */
function busiestArea(fleet) {
  if (fleet.length < 20) return null;
  const [lons, lats] = [1, 2].map((column) => Float64Array.from(fleet, (row) => row[column]).sort());
  const strays = Math.floor(fleet.length / 20);
  return [lons[strays], lats[strays], lons.at(-1 - strays), lats.at(-1 - strays)];
}

async function start() {
  const [network, firstFleet] = await Promise.all([get("api/network"), get("api/fleet").catch(() => [])]);
  const map = await createMap(network, busiestArea(firstFleet) ?? network.bounds ?? WHOLE_WORLD);
  const overlays = new Overlays(map);
  const showTraffic = trafficLayer(map, network, LOWEST_OVERLAY);
  const vehicles = new Vehicles(map, byId("vehicles"));
  const page = { card: new Card(overlays, vehicles), overview: null, incidents: [], fleet: [] };
  let sidebar;

  async function refresh() {
    const [overview, fleet] = await Promise.all([get("api/overview"), get("api/fleet")]);
    if (overview.incidents_stamp !== page.overview?.incidents_stamp) {
      page.incidents = await get("api/incidents");
      overlays.showIncidents(page.incidents);
    }
    Object.assign(page, { overview, fleet });
    vehicles.update(fleet);
    showTraffic(overview.traffic_stamp);
    showFigures(page);
    sidebar ??= new Sidebar(page, [reroutes, incidents, lateStops, jobs, plans, deadLetters]);
    sidebar.render();
    showConnection();
    await page.card.refresh();
  }

  byId("network").textContent = `${count(network.road_km)} km of roads · ${count(network.nodes)} junctions`;
  map.on("click", reporting((click) => page.card.open(pick(page, map, overlays, vehicles, click))));
  addEventListener("keydown", (event) => event.key === "Escape" && page.card.close());
  byId("search").onsubmit = reporting((event) => {
    event.preventDefault();
    return page.card.open(describeVehicle(event.target.elements.vehicle.value.trim(), { frame: true }));
  });
  await poll(REFRESH_MS, refresh, showConnection);
}

start().catch((error) => {
  showConnection(error);
  byId("rows").replaceChildren(element("li", { className: "empty" }, `The console cannot start: ${error.message}`));
});
