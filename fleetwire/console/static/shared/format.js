// Figures as people read them. An absent one gives undefined, which lists and cards leave out.

const present = (format) => (value) => (value === undefined || value === null ? undefined : format(value));
const tenths = (value) =>
  value.toLocaleString(document.documentElement.lang, { minimumFractionDigits: 1, maximumFractionDigits: 1 });

export const count = present((value) => Math.round(value).toLocaleString("en"));
export const words = present((name) => name.replaceAll("_", " "));
export const capital = present((text) => text.charAt(0).toUpperCase() + text.slice(1));
export const percent = present((share) => `${Math.round(share * 100)}%`);
export const speed = present((mps) => `${Math.round(mps * 3.6)} km/h`);
export const distance = present((m) => (m < 999.5 ? `${Math.round(m)} m` : `${tenths(m / 1000)} km`));
export const latency = present((s) => (s < 1 ? `${Math.round(s * 1000)} ms` : `${tenths(s)} s`));

export const duration = present((seconds) => {
  const minutes = Math.round(seconds / 60);
  if (seconds < 89.5) return `${Math.round(seconds)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${count(minutes / 1440)} d`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
});

/** A sum of working time, which is never counted in days. */
export const hours = present((seconds) => (seconds < 86_400 ? duration(seconds) : `${count(seconds / 3600)} h`));

/** A difference, with its sign. */
export const signed = (value, format) => present(() => `${value < 0 ? "−" : "+"}${format(Math.abs(value))}`)(value);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
