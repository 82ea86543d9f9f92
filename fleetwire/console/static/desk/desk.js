// What the desk knows, and the parts that show it. A part changes its state and calls `draw`.

import { get } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { Drawing } from "../shared/drawing.js";
import { frame } from "../shared/map.js";
import { setClock } from "../shared/time.js";
import { remembered } from "./address.js";
import { Card } from "./card.js";
import { showFigures } from "./figures.js";
import { listenForPicks } from "./map/picking.js";
import { trafficLayer } from "./map/traffic.js";
import { Vehicles } from "./map/vehicles.js";
import { deadLetterCard, deadLetters } from "./panels/dead-letters.js";
import { drawIncidents, incidentCard, incidents } from "./panels/incidents.js";
import { jobCard, jobs } from "./panels/jobs.js";
import { rerouteCard, reroutes } from "./panels/reroutes.js";
import { roadCard } from "./panels/roads.js";
import { lateStops, stopCard, vehicleCard } from "./panels/vehicles.js";
import { addOrderCard } from "./plan/add-order.js";
import { Board } from "./plan/board.js";
import { orderCard } from "./plan/order.js";
import { planCard, plans } from "./plan/plan.js";
import { reportCard } from "./plan/report.js";
import { listenForDrops, planningCard } from "./planning/planning.js";
import { Search } from "./search.js";
import { Sidebar } from "./sidebar.js";

const PANELS = [plans, lateStops, incidents, reroutes, jobs, deadLetters];
const CARDS = {
  vehicle: vehicleCard,
  stop: stopCard,
  road: roadCard,
  incident: incidentCard,
  reroute: rerouteCard,
  job: jobCard,
  letter: deadLetterCard,
  plan: planCard,
  order: orderCard,
  "new-order": addOrderCard,
  report: reportCard,
  planning: planningCard,
};

export class Desk {
  overview = null;
  incidents = [];
  fleet = []; // rows of [id, lon, lat, heading, state]
  #sidebar;
  #showTraffic;
  #drawAsked = false;

  constructor(network, map) {
    Object.assign(this, { network, map });
    // In the order in which they lie on the map, from below.
    this.drawings = Object.fromEntries(
      ["routes", "plan", "incidents", "selection"].map((name) => [name, new Drawing(map, name)]),
    );
    this.#showTraffic = trafficLayer(map, network, "routes-areas");
    this.vehicles = new Vehicles(map, byId("vehicles"));
    this.card = new Card(this, CARDS);
    this.board = new Board(this);
    this.#sidebar = new Sidebar(this, PANELS);
    new Search(this);
    listenForPicks(this);
    listenForDrops(this);
    byId("plan-a-day").onclick = () => this.card.select("planning", "");
  }

  /** Opens what the page's address names. */
  restore(hasView) {
    const [kind, id] = [remembered("show"), remembered("id")];
    this.board.restore();
    if (Object.hasOwn(CARDS, kind)) this.card.select(kind, id ?? "", { frame: !hasView });
  }

  async refresh() {
    const [overview, fleet] = await Promise.all([get("console/api/overview"), get("console/api/fleet")]);
    setClock(overview.time);
    if (overview.incidents_stamp !== this.overview?.incidents_stamp) {
      this.incidents = await get("console/api/incidents");
      this.drawings.incidents.show(drawIncidents(this.incidents));
    }
    Object.assign(this, { overview, fleet });
    this.vehicles.update(fleet);
    this.#showTraffic(overview.traffic_stamp);
    this.draw();
  }

  draw() {
    if (this.#drawAsked || !this.overview) return;
    this.#drawAsked = true;
    queueMicrotask(() => {
      this.#drawAsked = false;
      showFigures(this);
      this.#sidebar.draw();
      this.board.draw();
      this.card.draw();
    });
  }

  /** Moves the map to show these positions, clear of the card. */
  frame(positions) {
    this.map.resize(); // the timeline may just have opened
    const [map, card] = [byId("map"), byId("card")].map((part) => part.getBoundingClientRect());
    const margin = Math.min(60, map.height / 8);
    const covered = card.width && card.top < map.bottom - 1 ? Math.min(map.right - card.left, map.width / 1.6) : 0;
    frame(this.map, positions, { padding: { top: margin, bottom: margin, left: margin, right: margin + covered } });
  }
}
