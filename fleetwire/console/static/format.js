// Figures as people read them. An absent one gives undefined, which lists and cards leave out.

const present = (format) => (value) => (value === undefined || value === null ? undefined : format(value));

export const count = present((value) => Math.round(value).toLocaleString("en"));
export const words = present((name) => name.replaceAll("_", " "));
export const clock = present((time) => new Date(time).toLocaleTimeString("en-GB"));
export const speed = present((mps) => `${Math.round(mps * 3.6)} km/h`);
export const distance = present((m) => (m < 1000 ? `${Math.round(m)} m` : `${(m / 1000).toFixed(1)} km`));
export const latency = present((s) => (s < 1 ? `${Math.round(s * 1000)} ms` : `${s.toFixed(1)} s`));

export const duration = present((seconds) => {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
});

export const change = present((seconds) => `${seconds < 0 ? "−" : "+"}${duration(Math.abs(seconds))}`);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const joined = (...parts) => parts.filter(Boolean).join(" · ");
