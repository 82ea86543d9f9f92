// A vehicle's server-sent events. EventSource would put the token in the URL, and hides the heartbeats
// by which a phone can tell that its connection has died.

import { authorization, path, RequestError, ROOT } from "../shared/api.js";

const SILENT_MS = 35_000; // two heartbeats

/** Calls `onEvent(name, message)` until the stream ends. Throws if it fails or falls silent. */
export async function listen(vehicleId, onEvent) {
  const stop = new AbortController();
  const abort = () => stop.abort();
  let silence = setTimeout(abort, SILENT_MS);
  addEventListener("offline", abort, { signal: stop.signal });
  try {
    const response = await fetch(new URL(path`v1/vehicles/${vehicleId}/events`, ROOT), {
      headers: authorization(),
      signal: stop.signal,
    });
    if (!response.ok) throw new RequestError(response.status, response.statusText);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(silence);
      silence = setTimeout(abort, SILENT_MS);
      const frames = (rest + chunk.value).split("\n\n");
      rest = frames.pop();
      for (const frame of frames) {
        const [, name, data] = frame.match(/^event: (\S+)\n.*?data: (.*)$/s) ?? [];
        if (name) await onEvent(name, JSON.parse(data));
      }
    }
  } finally {
    clearTimeout(silence);
    abort();
  }
}
