// The driver's map: the leg being driven, the stops, and the vehicle, which it follows until it is dragged.

import { colour } from "../shared/dom.js";
import { Drawing, line, lonLat, point } from "../shared/drawing.js";
import { say } from "../shared/language.js";
import { createMap, frame } from "../shared/map.js";
import { decode } from "../shared/polyline.js";
import { hasEnded } from "../shared/stops.js";

const IN_VIEW_M = [150, 300, 500]; // places ahead that are kept on the screen
const CLEAR_OF_BUTTONS = { top: 78, bottom: 30, left: 30, right: 30 };

export class RouteMap {
  following = true;
  #map;
  #drawing;
  #framed = "";

  static async open(network, onDragged, onStop) {
    const self = new RouteMap();
    self.#map = await createMap(network, { locale: { "Map.Title": say.map } });
    self.#drawing = new Drawing(self.#map, "route");
    self.#map.on("movestart", ({ originalEvent }) => originalEvent && onDragged((self.following = false)));
    self.#map.on("click", ({ point: pixel }) => onStop(self.#drawing.at(pixel)?.id));
    return self;
  }

  follow() {
    [this.following, this.#framed] = [true, ""];
  }

  show(day, stops, shown, guide) {
    const { position, state } = day;
    const tone = (stop) => colour(stop.index === shown?.index ? "accent" : "idle");
    const mark = (stop) =>
      point(lonLat(stop), {
        tone: tone(stop),
        label: String(stop.number ?? ""),
        large: Boolean(stop.number),
        kind: "stop",
        id: stop.index,
      });
    const later = line(decode(state?.trip && state.route?.polyline6), { tone: colour("idle"), thin: true });
    const me = position && point(lonLat(position), { tone: colour("text"), halo: true });
    const marks = stops
      .filter((stop) => !hasEnded(stop) || stop.index === shown?.index)
      .toSorted((a, b) => (a.index === shown?.index) - (b.index === shown?.index))
      .map(mark);
    this.#drawing.show([later, guide && line(guide.line), ...marks, me].filter(Boolean));
    const isDriving = guide && position && guide.line.length > 1 && day.fix;
    const ahead = isDriving
      ? IN_VIEW_M.map((metres) => lonLat(guide.ahead(metres)))
      : (guide?.line ?? (shown ? [shown] : stops).map(lonLat));
    this.#frame([...ahead, ...(position && (guide || !ahead.length) ? [lonLat(position)] : [])]);
  }

  #frame(places) {
    if (!this.following || String(places) === this.#framed) return;
    frame(this.#map, places, { animate: Boolean(this.#framed), maxZoom: 16.5, padding: CLEAR_OF_BUTTONS });
    this.#framed = String(places);
  }
}
