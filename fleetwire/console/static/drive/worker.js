// The service worker of the driver's page. It keeps the page's files, and the tiles of the map that were seen.

const FILES = "fleetwire-files";
const TILES = "fleetwire-tiles-";
const PATIENCE_MS = 3000; // a weak signal is worse than none: nothing fails, and nothing comes

let offlineUntil = 0; // so that a page of thirty files waits once, and not for each

async function file(request) {
  const cache = await caches.open(FILES);
  const kept = await cache.match(request, { ignoreSearch: true });
  if (kept && Date.now() < offlineUntil) return kept;
  try {
    const response = await fetch(request, kept && { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) return kept ?? response;
    await cache.put(request.url.split(/[?#]/)[0], response.clone());
    return response;
  } catch (error) {
    offlineUntil = Date.now() + 3 * PATIENCE_MS;
    if (kept) return kept;
    throw error;
  }
}

/** A tile never changes: its address names the network. Those of other networks are dropped. */
async function tile(request) {
  const name = TILES + new URL(request.url).searchParams.get("v");
  for (const other of await caches.keys()) if (other.startsWith(TILES) && other !== name) await caches.delete(other);
  const cache = await caches.open(name);
  const kept = await cache.match(request);
  if (kept) return kept;
  const response = await fetch(request);
  if (response.ok) await cache.put(request, response.clone());
  return response;
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("message", (event) =>
  event.waitUntil(Promise.allSettled(event.data.map((url) => file(new Request(url))))),
);

addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (pathname.includes("/console/api/tiles/")) event.respondWith(tile(event.request));
  else if (event.request.mode === "navigate" || /\/console\/.*\.(js|css|svg)$/.test(pathname))
    event.respondWith(file(event.request));
});
