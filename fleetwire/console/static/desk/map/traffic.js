// The slow roads, in a second set of tiles above the network's.

import { colour } from "../../shared/dom.js";
import { byRank, byZoom, tileSource } from "../../shared/map.js";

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
    map.addSource(id, tileSource(network, "traffic", stamp));
    map.addLayer({ id, type: "line", source: id, "source-layer": "traffic", paint }, beneath);
    loading = id;
  };
}
