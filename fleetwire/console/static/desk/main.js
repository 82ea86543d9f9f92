// Starts the dispatcher's desk, and keeps it up to date.

import { get, persist, poll } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { count } from "../shared/format.js";
import { createMap } from "../shared/map.js";
import { setClock, setZone } from "../shared/time.js";
import { Desk } from "./desk.js";
import { showConnection } from "./figures.js";
import { signIn } from "./sign-in.js";

const REFRESH_MS = 1000;
const SILENT_MS = 6000; // without an answer for this long, the desk is not live
const WHOLE_WORLD = [-170, -60, 170, 75];

/** The box around most of a fleet that is large enough to say where the work is. */
function busiestArea(fleet) {
  if (fleet.length < 20) return null;
  const [lons, lats] = [1, 2].map((column) => Float64Array.from(fleet, (row) => row[column]).sort());
  const strays = Math.floor(fleet.length / 20);
  return [lons[strays], lats[strays], lons.at(-1 - strays), lats.at(-1 - strays)];
}

async function refresh(desk) {
  const silence = setTimeout(() => showConnection(new Error("The gateway is slow to answer.")), SILENT_MS);
  await desk.refresh().finally(() => clearTimeout(silence));
  showConnection();
}

async function start() {
  signIn();
  const hasView = Boolean(location.hash);
  const network = await persist(() => get("console/api/network"), showConnection);
  setZone(network.time_zone);
  setClock(network.time);
  byId("network").textContent = `${count(network.road_km)} km of roads · ${network.time_zone}`;
  const fleet = await get("console/api/fleet").catch(() => []);
  const map = await createMap(network, { bounds: busiestArea(fleet) ?? network.bounds ?? WHOLE_WORLD, hash: true });
  map.addControl(new maplibregl.NavigationControl({ showCompass: false }), "top-left");
  const desk = new Desk(network, map);
  await persist(() => refresh(desk), showConnection);
  desk.restore(hasView);
  // Each by itself, so that one that fails or hangs holds up no other.
  poll(REFRESH_MS, () => refresh(desk), showConnection);
  poll(REFRESH_MS, () => desk.card.refresh(), console.error);
  poll(2 * REFRESH_MS, () => desk.board.refresh(), console.error);
}

start().catch((error) => {
  showConnection(error);
  byId("rows").append(
    Object.assign(document.createElement("li"), {
      className: "empty",
      textContent: `The desk cannot start: ${error.message}`,
    }),
  );
});
