// The gateway's clock and the map's time zone. The device's own may be wrong, or somewhere else.

const HOUR_MS = 3_600_000;

let aheadMs = 0;
let formats = makeFormats("UTC", "en-GB");

function makeFormats(timeZone, locale) {
  const make = (options, language = locale) =>
    new Intl.DateTimeFormat(language, { timeZone, hourCycle: "h23", ...options });
  const minutes = { hour: "2-digit", minute: "2-digit" };
  return {
    minutes: make(minutes),
    seconds: make({ ...minutes, second: "2-digit" }),
    day: make({ weekday: "short", day: "numeric", month: "short" }),
    sortable: make({ dateStyle: "short", timeStyle: "medium" }, "sv"), // 2026-12-29 08:30:00
  };
}

export const setZone = (timeZone, locale = "en-GB") => (formats = makeFormats(timeZone, locale));
export const setClock = (gatewayTime) => (aheadMs = new Date(gatewayTime) - Date.now());

/** In milliseconds, by the gateway's clock. */
export const now = () => Date.now() + aheadMs;
export const timestamp = (ms = now()) => new Date(ms).toISOString();

/** The wall clock on the map, as YYYY-MM-DDTHH:MM:SS. */
export const toLocal = (time) => formats.sortable.format(new Date(time)).replace(" ", "T");
export const localDate = (time = now()) => toLocal(time).slice(0, 10);

/** The instant, in milliseconds, at which the map's wall clock shows YYYY-MM-DDTHH:MM. */
export function fromLocal(text) {
  const wall = Date.parse(`${text}Z`);
  const offsetAt = (ms) => Date.parse(`${toLocal(ms)}Z`) - ms;
  return wall - offsetAt(wall - offsetAt(wall)); // twice, for the day on which the clocks change
}

/** The whole hours on the map's clock between two instants. */
export function hoursBetween(from, to) {
  const first = from - (Date.parse(`${toLocal(from)}Z`) % HOUR_MS) - (from % 1000) + HOUR_MS;
  return Array.from({ length: Math.max(0, Math.ceil((to - first) / HOUR_MS)) }, (_, hour) => first + hour * HOUR_MS);
}

export const day = (time) => formats.day.format(new Date(time));
export const timeOfDay = (time, precision = "minutes") => formats[precision].format(new Date(time));

/** A time as people read it, with its date unless that is today. */
export function clock(time, precision) {
  if (time === undefined || time === null) return undefined;
  const text = timeOfDay(time, precision);
  return localDate(time) === localDate() ? text : `${day(time)} ${text}`;
}

/** "10:00–12:00", with the date once if it needs one. */
export const span = (from, to) => `${clock(from)}–${localDate(from) === localDate(to) ? timeOfDay(to) : clock(to)}`;

const ENGLISH = { by: (time) => `by ${time}`, from: (time) => `from ${time}` };

/** A stop's window, either end of which may be open. */
export function timeWindow({ ready, due }, { by, from } = ENGLISH) {
  if (ready && due) return span(ready, due);
  return due ? by(clock(due)) : ready && from(clock(ready));
}
