// The map itself: our own network as vector tiles, and the slow roads in a second set on top.

import { authorization } from "../api.js";
import { colour, element } from "../dom.js";

export const ROUND = { "line-cap": "round", "line-join": "round" };

/** A size that grows with the zoom: `far` over a region, `middle` over a town, `near` in a street. */
export const byZoom = (far, middle, near) =>
  ["interpolate", ["exponential", 1.5], ["zoom"], 9, far, 13, middle, 18, near];

const byRank = (main, middle, street) => ["match", ["get", "rank"], 0, main, 1, middle, street];

function tileSource(kind, stamp, network) {
  const base = new URL(`api/tiles/${kind}`, location.href);
  return { type: "vector", tiles: [`${base}/{z}/{x}/{y}?v=${stamp}`], maxzoom: network.max_zoom };
}

export async function createMap(network, bounds) {
  const roads = {
    id: "roads",
    type: "line",
    source: "roads",
    "source-layer": "roads",
    paint: {
      "line-color": byRank(colour("flowing"), colour("flowing"), colour("street")),
      "line-width": byZoom(byRank(1, 0.5, 0.3), byRank(2.4, 1.5, 0.9), byRank(14, 11, 7)),
    },
  };
  const credit = element("span", {}, network.credit).innerHTML; // the library takes markup
  const map = new maplibregl.Map({
    container: "map",
    style: { version: 8, sources: { roads: tileSource("roads", network.fingerprint, network) }, layers: [roads] },
    bounds,
    fitBoundsOptions: { padding: 30, maxZoom: 16 },
    hash: true,
    maxZoom: 19,
    // North stays up and the map flat, which lets vehicles be placed without a projection each.
    maxPitch: 0,
    dragRotate: false,
    renderWorldCopies: false,
    attributionControl: { compact: false, customAttribution: credit },
    transformRequest: (url) => ({ url, headers: authorization() }),
  });
  map.touchZoomRotate.disableRotation();
  map.keyboard.disableRotation();
  map.addControl(new maplibregl.NavigationControl({ showCompass: false }), "bottom-right");
  await map.once("style.load");
  return map;
}

/** Returns `show(stamp)`. New traffic loads unseen and then replaces the old, so nothing flickers. */
export function trafficLayer(map, network, beneath) {
  let shown = null;
  let loading = null;

  map.on("render", () => {
    if (!loading || !map.isSourceLoaded(loading)) return;
    map.setPaintProperty(loading, "line-opacity", 1);
    if (shown) map.removeLayer(shown).removeSource(shown);
    [shown, loading] = [loading, null];
  });

  return (stamp) => {
    const id = `traffic-${stamp}`;
    if (loading || id === shown) return;
    const paint = {
      "line-color": ["match", ["get", "level"], 1, colour("slow"), colour("jammed")],
      "line-width": byZoom(byRank(1, 0.6, 0.4), byRank(2, 1.5, 0.9), byRank(7, 5.5, 3.5)),
      "line-offset": byZoom(0, 0.6, 3), // each direction on its own side
      "line-opacity": 0,
      "line-opacity-transition": { duration: 0 },
    };
    map.addSource(id, tileSource("traffic", stamp, network));
    map.addLayer({ id, type: "line", source: id, "source-layer": "traffic", paint }, beneath);
    loading = id;
  };
}
