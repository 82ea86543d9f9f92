// The map itself: our own network as vector tiles, with its street names.

import { authorization, ROOT } from "./api.js";
import { colour } from "./dom.js";
import { drawGlyphs, GLYPHS } from "./glyphs.js";

export const ROUND = { "line-cap": "round", "line-join": "round" };
export const NAMES = "names"; // the layer; lines go beneath it, and marks above

const NAMES_FROM_ZOOM = 13;

/** A size that grows with the zoom: `far` over a region, `middle` over a town, `near` in a street. */
export const byZoom = (far, middle, near) => [
  "interpolate",
  ["exponential", 1.5],
  ["zoom"],
  9,
  far,
  13,
  middle,
  18,
  near,
];

export const byRank = (main, middle, street, path = street) => [
  "match",
  ["get", "rank"],
  0,
  main,
  1,
  middle,
  2,
  street,
  path,
];

/** `network.tiles` names another path than the usual one. */
export function tileSource(network, kind, stamp = network.fingerprint) {
  const base = new URL(`${network.tiles ?? "console/api/tiles"}/${kind}`, ROOT);
  return { type: "vector", tiles: [`${base}/{z}/{x}/{y}?v=${stamp}`], maxzoom: network.max_zoom };
}

function style(network) {
  const roads = {
    "line-color": byRank(colour("flowing"), colour("flowing"), colour("street")),
    "line-width": byZoom(byRank(1, 0.5, 0.3), byRank(2.4, 1.5, 0.9, 0.4), byRank(14, 11, 7, 2)),
  };
  const layout = {
    "symbol-placement": "line",
    "symbol-sort-key": ["get", "rank"],
    "text-field": ["get", "name"],
    "text-size": byZoom(10, 10.5, 14),
    "text-max-angle": 35,
    "text-offset": [0, -0.9], // beside the road, so that a route does not run through it
  };
  const paint = { "text-color": colour("muted"), "text-halo-color": colour("ground"), "text-halo-width": 1.4 };
  return {
    version: 8,
    glyphs: GLYPHS,
    transition: { duration: 0 },
    sources: {
      roads: tileSource(network, "roads"),
      names: { ...tileSource(network, "names"), minzoom: NAMES_FROM_ZOOM },
    },
    layers: [
      { id: "roads", type: "line", source: "roads", "source-layer": "roads", layout: ROUND, paint: roads },
      { id: NAMES, type: "symbol", source: "names", "source-layer": "names", layout, paint },
    ],
  };
}

/** Gives the map once it can take layers. `options` are MapLibre's. */
export async function createMap(network, options) {
  maplibregl.addProtocol("glyphs", drawGlyphs);
  const credit = Object.assign(document.createElement("span"), { textContent: network.credit }).innerHTML;
  const map = new maplibregl.Map({
    container: "map",
    style: style(network),
    fitBoundsOptions: { padding: 30, maxZoom: 16 },
    maxZoom: 19,
    // North stays up and the map flat, which lets vehicles be placed without a projection each.
    maxPitch: 0,
    dragRotate: false,
    renderWorldCopies: false,
    fadeDuration: 0,
    attributionControl: { compact: false, customAttribution: credit }, // it takes markup
    transformRequest: (url) => ({ url, headers: authorization() }),
    ...options,
  });
  map.touchZoomRotate.disableRotation();
  map.keyboard.disableRotation();
  retryTiles(map);
  await map.once("style.load");
  return map;
}

/** The library asks for a tile once, so a failure would leave a hole for good. */
function retryTiles(map) {
  const failed = new Set();
  map.on("error", ({ sourceId, error }) => (sourceId ? failed.add(sourceId) : console.error(error)));
  setInterval(() => {
    if (!navigator.onLine) return;
    for (const source of [...failed].map((id) => map.getSource(id))) source?.setTiles?.(source.tiles);
    failed.clear();
  }, 5000);
}

/** Moves the map to show these [lon, lat] positions. */
export function frame(map, positions, options) {
  if (!positions.length) return;
  const bounds = positions.reduce((box, position) => box.extend(position), new maplibregl.LngLatBounds());
  map.fitBounds(bounds, { padding: 40, maxZoom: 16, duration: 600, ...options });
}

/** For pages that must work without a map: they fetch the library only once they have shown the rest. */
export function loadMapLibrary() {
  return new Promise((resolve, reject) => {
    const src = new URL("console/lib/maplibre-gl.js", ROOT);
    document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror: reject }));
  });
}
