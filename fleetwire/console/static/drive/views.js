// What the driver reads: the next turn, a stop with its details, and the list of stops.

import { h } from "../shared/dom.js";
import { capital, distance, duration, joined, words as spaced } from "../shared/format.js";
import { direction, say } from "../shared/language.js";
import { badge, facts, icon } from "../shared/parts.js";
import { hasEnded, isLate } from "../shared/stops.js";
import { clock, timeWindow } from "../shared/time.js";
import { navigatorLink } from "./phone.js";

const words = say.drive;
const TONES = { delivered: "good", failed: "bad", skipped: "warn", arrived: "info", blocked: "bad" };
const HEADLINES = ["recipient", "address", "note"];

// Drawn for turns to the right, and mirrored for the left.
const ARROWS = {
  straight: "M12 21V4M6 10l6-6 6 6",
  slight: "M8 21v-8l9-9M10 4h7v7",
  turn: "M6 21v-8a4 4 0 0 1 4-4h10M15 4l5 5-5 5",
  sharp: "M6 21V5l13 12M19 10v7h-7",
  uturn: "M17 21V9a5 5 0 0 0-10 0v9M3 14l4 4 4-4",
  roundabout: "M9 22v-5a5 5 0 1 1 3.5-8.5L20 3M15 3h5v5",
  arrive: "M6 22V3M6 4h13l-3 4.5L19 13H6",
};

function arrow({ type, modifier = "straight" }) {
  const shape = ARROWS[type === "turn" ? "" : type] ?? ARROWS[modifier.split(" ")[0]] ?? ARROWS.turn;
  return h("span", { class: modifier.endsWith("left") && type !== "arrive" ? "arrow left" : "arrow" }, icon(shape));
}

export function nextTurn(next) {
  if (!next) return null;
  const metres = Math.round(next.metres / 10) * 10;
  return h(
    "div",
    { class: "turn" },
    arrow(next.step),
    h("p", {}, h("strong", {}, distance(metres)), direction(next.step)),
  );
}

const orderOf = (stop) => stop.order_id ?? stop.id;

export const stopTitle = (stop) =>
  (!stop.number && words.kinds[stop.kind]) || stop.details?.recipient || orderOf(stop) || words.stop(stop.number);

function stopTag(stop) {
  if (stop.status in TONES) return badge(words.statuses[stop.status], TONES[stop.status]);
  return isLate(stop) && badge(words.late(duration(stop.late_s)), "warn");
}

const mark = (stop) => h("span", { class: `mark ${stop.status}` }, stop.number ?? "•");

export function stopDetails(stop) {
  const { address, note, phone } = stop.details ?? {};
  const others = Object.entries(stop.details ?? {}).filter(([name]) => !HEADLINES.includes(name));
  const dialled = phone?.replace(/[^\d+]/g, "");
  const about = joined(
    stop.kind === "pickup" && words.kinds.pickup,
    stop.number && orderOf(stop) !== stopTitle(stop) && orderOf(stop),
    stop.attempt > 1 && words.secondAttempt,
  );
  return [
    h(
      "div",
      { class: "head" },
      mark(stop),
      h(
        "div",
        { class: "name" },
        h("h2", {}, stopTitle(stop)),
        address && h("p", {}, address),
        about && h("small", {}, about),
      ),
      h("div", { class: "when" }, h("time", {}, clock(stop.arrived_at ?? stop.eta)), stopTag(stop)),
    ),
    note && h("p", { class: "note" }, note),
    h(
      "div",
      { class: "actions" },
      h("a", { class: "button", href: navigatorLink(stop) }, words.navigate),
      dialled && h("a", { class: "button", href: `tel:${dialled}` }, words.call),
    ),
    facts({
      [words.window]: timeWindow(stop, say),
      ...Object.fromEntries(
        others.map(([name, text]) => [
          `${Object.hasOwn(words.details, name) ? words.details[name] : capital(spaced(name))} `,
          text,
        ]),
      ),
    }),
  ];
}

export function stopList(stops, shown, open) {
  const orders = stops.filter((stop) => stop.number);
  const before = orders[0]?.number - 1; // on earlier trips of the day
  const done = orders.filter((stop) => hasEnded(stop) || stop.status === "arrived").length;
  const item = (stop) => {
    const name = h(
      "span",
      { class: "name" },
      stopTitle(stop),
      h("small", {}, joined(stop.details?.address, stop.number && timeWindow(stop, say))),
    );
    const attributes = { "aria-current": stop.index === shown?.index, onclick: () => open(stop.index) };
    const when = h("span", { class: "when" }, h("time", {}, clock(stop.arrived_at ?? stop.eta)), stopTag(stop));
    return h("li", { key: stop.index }, h("button", attributes, mark(stop), name, when));
  };
  const tally = orders.length > 0 && h("span", { class: "muted" }, words.done(before + done, before + orders.length));
  return stops.length > 0 && [h("h2", {}, words.stops, tally), h("ol", {}, stops.map(item))];
}
