// Routes, areas and numbered stops on the map. A page may have several drawings, the later above the earlier.

import { colour } from "./dom.js";
import { byZoom, NAMES, ROUND } from "./map.js";

const feature = (type, coordinates, properties) => ({ type: "Feature", geometry: { type, coordinates }, properties });

// Properties: `tone`; `dashed`, `thin` and `arrows` for lines; `label`, `large` and `halo` for points;
// and `kind` with `id`, which say what a click on a point selects.
export const line = (points, properties) => feature("LineString", points, { tone: colour("accent"), ...properties });
export const point = (position, properties) => feature("Point", position, { tone: colour("accent"), ...properties });
export const area = (ring, properties) => feature("Polygon", [ring], properties);
export const lonLat = ({ lon, lat }) => [lon, lat];

const is = (type, ...more) => ["all", ["==", ["geometry-type"], type], ...more];
const has = (name) => ["to-boolean", ["get", name]];
const TOP_FIRST = ["-", ["id"]]; // where marks overlap, the number shown is that of the one on top
const TONE = ["get", "tone"];
const FADING = [
  ["lines", "line-opacity"],
  ["marks", "circle-opacity"],
  ["marks", "circle-stroke-opacity"],
];

function lineLayers() {
  const width = (extra) => byZoom(...[2, 4, 8].map((full) => ["case", has("thin"), full / 2 + extra, full + extra]));
  const solid = is("LineString", ["!", has("dashed")]);
  const dashes = { "line-color": TONE, "line-width": 2.5, "line-dasharray": [1.5, 1.2] };
  return {
    areas: { type: "fill", filter: is("Polygon"), paint: { "fill-color": TONE, "fill-opacity": 0.2 } },
    casing: {
      type: "line",
      filter: solid,
      layout: ROUND,
      paint: { "line-color": colour("ground"), "line-width": width(2) },
    },
    dashes: { type: "line", filter: is("LineString", has("dashed")), paint: dashes },
    lines: { type: "line", filter: solid, layout: ROUND, paint: { "line-color": TONE, "line-width": width(0) } },
  };
}

function markLayers() {
  const radius = byZoom(
    ...[2.5, 8, 11].map((usual) => ["case", has("large"), 11, has("label"), usual, Math.min(usual, 5.5)]),
  );
  const ringed = { "circle-color": TONE, "circle-stroke-color": colour("ground"), "circle-stroke-width": 1.5 };
  const text = (filter, layout, paint) => ({ type: "symbol", filter, layout, paint });
  const numbers = { "text-field": ["get", "label"], "text-size": 11, "text-padding": 0, "symbol-sort-key": TOP_FIRST };
  const arrows = { "symbol-placement": "line", "symbol-spacing": 40, "text-field": "›", "text-keep-upright": false };
  const ink = { "text-color": colour("on-mark"), "text-halo-color": colour("on-mark"), "text-halo-width": 0.25 };
  return {
    arrows: text(
      is("LineString", has("arrows")),
      { ...arrows, "text-size": 26, "text-allow-overlap": true },
      { "text-color": colour("text") },
    ),
    halos: {
      type: "circle",
      filter: is("Point", has("halo")),
      paint: { "circle-color": TONE, "circle-opacity": 0.25, "circle-radius": 16 },
    },
    marks: { type: "circle", filter: is("Point"), paint: { ...ringed, "circle-radius": radius } },
    numbers: { ...text(is("Point", has("label"), ["!", has("large")]), numbers, ink), minzoom: 12 },
    "large-numbers": text(is("Point", has("label"), has("large")), { ...numbers, "text-size": 12 }, ink),
  };
}

export class Drawing {
  #map;
  #name;
  #shown = "[]";
  #isDim = false;

  constructor(map, name) {
    [this.#map, this.#name] = [map, name];
    map.addSource(name, { type: "geojson", generateId: true, data: { type: "FeatureCollection", features: [] } });
    for (const [layers, beneath] of [[lineLayers(), NAMES], [markLayers()]]) {
      for (const [id, layer] of Object.entries(layers))
        map.addLayer({ id: `${name}-${id}`, source: name, ...layer }, beneath);
    }
  }

  /** Gives whether anything has changed. */
  show(features) {
    const content = JSON.stringify(features);
    if (content === this.#shown) return false;
    this.#shown = content;
    this.#map.getSource(this.#name).setData({ type: "FeatureCollection", features });
    return true;
  }

  /** Fades it, so that another drawing stands out. */
  dim(isDim) {
    if (isDim === this.#isDim) return; // setting a property repaints the map, changed or not
    this.#isDim = isDim;
    for (const [layer, property] of FADING)
      this.#map.setPaintProperty(`${this.#name}-${layer}`, property, isDim ? 0.3 : 1);
  }

  /** The { kind, id } of the mark at a point of the screen, if any. */
  at({ x, y }) {
    const layers = [`${this.#name}-marks`, `${this.#name}-halos`];
    const found = this.#map.queryRenderedFeatures(
      [
        [x - 3, y - 3],
        [x + 3, y + 3],
      ],
      { layers },
    );
    const properties = found.find((each) => each.properties.kind)?.properties;
    return properties && { kind: properties.kind, id: properties.id };
  }
}
