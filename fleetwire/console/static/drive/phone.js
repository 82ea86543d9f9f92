// What the page asks of the phone: its position, its voice, its navigator, and staying usable without signal.

import { ROOT } from "../shared/api.js";
import { say } from "../shared/language.js";

const IS_APPLE = /iPhone|iPad|Macintosh/.test(navigator.userAgent);

/** Opens the phone's own maps. They know nothing of our closures or of the vehicle's size. */
export const navigatorLink = ({ lat, lon }) =>
  IS_APPLE ? `maps://?daddr=${lat},${lon}` : `geo:${lat},${lon}?q=${lat},${lon}`;

export function announce(text) {
  navigator.vibrate?.([200, 100, 200]);
  window.speechSynthesis?.speak(Object.assign(new SpeechSynthesisUtterance(text), { lang: say.locale }));
}

/** Calls `onFix` with each position, and keeps the screen on, until the function that it gives is called. */
export function watchPosition(onFix, onError) {
  const known = (value) => (Number.isFinite(value) && value >= 0 ? value : undefined);
  const take = ({ coords, timestamp }) => {
    const { latitude: lat, longitude: lon, speed, heading, accuracy } = coords;
    onFix(
      { lat, lon, speed_mps: known(speed), heading_deg: known(heading), accuracy_m: known(accuracy) },
      Date.now() - timestamp,
    );
  };
  const watch = navigator.geolocation.watchPosition(take, onError, { enableHighAccuracy: true });
  let lock;
  // A phone ends the lock whenever the page is hidden.
  const stayAwake = () => document.hidden || (lock = navigator.wakeLock?.request().catch(() => null));
  stayAwake();
  document.addEventListener("visibilitychange", stayAwake);
  return async () => {
    navigator.geolocation.clearWatch(watch);
    document.removeEventListener("visibilitychange", stayAwake);
    (await lock)?.release();
  };
}

/** Hands the service worker the files that the page is made of, which came before the worker ran. */
export async function keepForOffline() {
  if (!navigator.serviceWorker) return;
  await navigator.serviceWorker.register(new URL("drive-worker.js", ROOT), { scope: location.pathname });
  const files = performance
    .getEntriesByType("resource")
    .map((entry) => entry.name)
    .filter((url) => /\.(js|css|svg)$/.test(url));
  (await navigator.serviceWorker.ready).active.postMessage([location.origin + location.pathname, ...files]);
}
