// Follows one vehicle's routes over HTTP until its trip ends. Needs Node 20 and no package.
// In a browser, `new EventSource(url)` does all that `routes` does here.
//
// Usage: [FLEETWIRE_TOKEN=...] node vehicle_app.mjs http://127.0.0.1:8080 van-7

import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

/** Each new route, for ever. After a break it resumes from the revision that it has. */
async function* routes(gateway, vehicleId) {
  const url = `${gateway}/v1/vehicles/${encodeURIComponent(vehicleId)}/events`;
  const headers = { Authorization: `Bearer ${process.env.FLEETWIRE_TOKEN ?? ""}` };
  for (; ; await sleep(1000)) {
    const response = await fetch(url, { headers }).catch(() => null);
    if (!response || response.status >= 429) continue;
    if (!response.ok) throw new Error(await response.text());
    try {
      let event;
      for await (const line of createInterface({ input: Readable.fromWeb(response.body) })) {
        if (line.startsWith("event: ")) event = line.slice(7);
        if (!line.startsWith("data: ") || event !== "route") continue;
        const route = JSON.parse(line.slice(6));
        headers["Last-Event-ID"] = route.revision;
        yield route;
      }
    } catch {
      // The connection broke, perhaps within a line.
    }
  }
}

for await (const route of routes(...process.argv.slice(2))) {
  console.log(`revision ${route.revision}: ${route.reason}, ${Math.round(route.distance_m)} m`);
  for (const step of route.legs.flatMap((leg) => leg.steps)) console.log(`  ${step.instruction}`);
  if (["completed", "cancelled"].includes(route.status)) process.exit();
}
