// What is drawn over the roads: incidents, and the routes, stops or road of whatever is selected.

import { colour } from "../dom.js";
import { byZoom, ROUND } from "./roads.js";

export const LOWEST_OVERLAY = "selection-casing";

const collection = (features) => ({ type: "FeatureCollection", features });
const feature = (type, coordinates, properties) => ({ type: "Feature", geometry: { type, coordinates }, properties });

export const line = (points, tone = colour("accent")) => feature("LineString", points, { tone });
export const oldLine = (points) => feature("LineString", points, { tone: colour("old-route"), old: true });
export const point = (position, tone = colour("accent")) => feature("Point", position, { tone });

function layers() {
  const lines = ["==", ["geometry-type"], "LineString"];
  const points = ["==", ["geometry-type"], "Point"];
  const current = ["all", lines, ["!", ["has", "old"]]];
  const tone = ["get", "tone"];
  const stroke = (id, source, filter, paint, layout = ROUND) => ({ id, source, filter, paint, layout, type: "line" });
  const disc = (id, source, paint) => ({ id, source, paint, filter: points, type: "circle" });
  const ringed = { "circle-color": tone, "circle-stroke-color": colour("ground"), "circle-stroke-width": 2 };
  return [
    stroke(LOWEST_OVERLAY, "selection", lines, { "line-color": colour("ground"), "line-width": byZoom(4, 8, 14) }),
    stroke("old", "selection", ["has", "old"], { "line-color": tone, "line-width": 3, "line-dasharray": [1.5, 1] }, {}),
    stroke("new", "selection", current, { "line-color": tone, "line-width": byZoom(2, 4, 8) }),
    stroke("incident-roads", "incidents", lines, { "line-color": tone, "line-width": byZoom(2, 4, 10) }),
    disc("stops", "selection", { ...ringed, "circle-radius": byZoom(3, 5.5, 8) }),
    disc("incident-halos", "incidents", { "circle-color": tone, "circle-opacity": 0.22, "circle-radius": 14 }),
    disc("incident-marks", "incidents", { ...ringed, "circle-radius": 5 }),
  ];
}

export class Overlays {
  #map;

  constructor(map) {
    this.#map = map;
    for (const id of ["selection", "incidents"]) map.addSource(id, { type: "geojson", data: collection([]) });
    for (const layer of layers()) map.addLayer(layer);
  }

  showIncidents(incidents) {
    const tones = { closure: colour("closed"), slowdown: colour("jammed"), cost: colour("toll") };
    const features = incidents.flatMap(({ event_id, kind, active, lines, centre }) => {
      const properties = { event_id, tone: active ? tones[kind] : colour("idle") };
      return [feature("MultiLineString", lines, properties), feature("Point", centre, properties)];
    });
    this.#map.getSource("incidents").setData(collection(features));
  }

  /** The id of the incident whose mark is at a point of the screen, if any. */
  incidentAt(pixel) {
    return this.#map.queryRenderedFeatures(pixel, { layers: ["incident-halos"] })[0]?.properties.event_id;
  }

  select(features) {
    this.#map.getSource("selection").setData(collection(features));
  }

  /** Moves the map to show these positions, clear of the card. */
  frame(positions) {
    if (!positions.length) return;
    const bounds = positions.reduce((box, position) => box.extend(position), new maplibregl.LngLatBounds());
    const right = this.#map.getContainer().clientWidth > 800 ? 380 : 70;
    this.#map.fitBounds(bounds, { padding: { top: 70, bottom: 70, left: 70, right }, maxZoom: 15, duration: 700 });
  }
}
