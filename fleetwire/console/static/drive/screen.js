// The driver's screen: what it shows of the day, and what its buttons do.

import { byId, h, render } from "../shared/dom.js";
import { languageChoice, say } from "../shared/language.js";
import { ask, badge, button, field, toast } from "../shared/parts.js";
import { now, timestamp } from "../shared/time.js";
import { needsOutcome } from "./day.js";
import { announce } from "./phone.js";
import { nextTurn, stopDetails, stopList, stopTitle } from "./views.js";

const words = say.drive;
const RETRY_MS = 30 * 60_000;
const SECOND_TAP_MS = 1200; // within this, a tap would report the next stop by mistake

/** What to tell the driver when one route follows another, if anything. */
function newsOf(before, route) {
  if (!before || !route || route.revision === before.revision) return null;
  if (route.status === "blocked" && before.status !== "blocked") return words.cutOff;
  if (route.trip_id !== before.trip_id || route.status === "cancelled") return words.newStops;
  return words.causes[route.reason] && `${words.newRoute}: ${words.causes[route.reason]}`;
}

export class Screen {
  connection = "connecting"; // or online, offline, refused
  sharing = null; // { on, problem, toggle }
  map = null;
  #day;
  #outbox;
  #memory;
  #onReport;
  #route; // the last that the driver was shown
  #news = null;
  #chosen = null; // the key of a stop that the driver opened out of turn
  #resting = false;

  constructor(day, outbox, memory, onReport) {
    [this.#day, this.#outbox, this.#memory, this.#onReport] = [day, outbox, memory, onReport];
    this.#route = day.state?.route;
  }

  open(index) {
    const stop = this.#day.stops[index];
    if (!stop) return;
    this.#chosen = this.#day.keyOf(stop);
    this.map?.follow();
    this.draw();
    document.querySelector("main").scrollTo(0, 0);
  }

  draw() {
    const day = this.#day;
    this.#noticeNews();
    const { stops } = day;
    const current = day.current(stops);
    const shown = stops.find((stop) => day.keyOf(stop) === this.#chosen) ?? current;
    const guide = shown === day.next(stops) ? day.guideTo(shown) : null;
    const back = shown !== current && current && button(words.nextStop, () => this.open(current.index));
    const idle = !day.state ? say.loading : stops.length ? words.allDone : words.noTrip;
    render(byId("top"), h("h1", {}, day.vehicleId), this.#badges(), languageChoice());
    render(byId("guide"), h("div", { role: "alert" }, this.#notices()), nextTurn(guide?.next));
    render(byId("over-map"), this.#mapButtons());
    render(byId("stop"), back, shown ? stopDetails(shown) : h("p", { class: "idle" }, idle));
    render(
      byId("stops"),
      stopList(stops, shown, (index) => this.open(index)),
      this.sharing.on && button(words.stopSharing, this.sharing.toggle, "quiet"),
    );
    render(byId("buttons"), shown && this.#outcomeButtons(shown));
    this.map?.show(day, stops, shown, guide);
  }

  #noticeNews() {
    const news = newsOf(this.#route, this.#day.state?.route);
    this.#route = this.#day.state?.route;
    if (news) announce((this.#news = news));
  }

  #badges() {
    const unsent = this.#outbox.unsent.length;
    const link = { online: [words.online, "good"], offline: [words.offline, "warn"] }[this.connection];
    return h(
      "span",
      { id: "connection", role: "status" },
      unsent > 0 && badge(words.waiting(unsent), "warn"),
      link && badge(...link),
    );
  }

  #notices() {
    const problems = [
      this.connection === "refused" && words.expired,
      this.sharing.problem,
      this.#memory.full && words.notKept,
    ];
    const understood = button(words.understood, () => this.draw((this.#news = null)));
    return [
      problems.filter(Boolean).map((text) => h("p", { class: "notice bad" }, text)),
      this.#news && h("p", { class: "notice" }, h("strong", {}, this.#news), understood),
    ];
  }

  #mapButtons() {
    return [
      !this.sharing.on && button(words.start, this.sharing.toggle, "primary"),
      this.sharing.on && this.map?.following === false && button(words.recentre, () => this.draw(this.map.follow())),
      this.#day.state?.trip && button(words.roadBlocked, () => this.#reportRoad(), "road"),
    ];
  }

  #outcomeButtons(stop) {
    const resting = { disabled: this.#resting };
    if (!needsOutcome(stop))
      return button(words.arrived, () => this.#report(stop, { outcome: "arrived" }), "primary", resting);
    return [
      button(words.failed, () => this.#fail(stop), "failing", resting),
      button(
        stop.kind === "delivery" ? words.delivered : words.collected,
        () => this.#report(stop, { outcome: "delivered" }),
        "success",
        resting,
      ),
    ];
  }

  #report(stop, fields) {
    this.#day.reportStop(stop, fields);
    [this.#chosen, this.#resting] = [null, true];
    setTimeout(() => this.draw((this.#resting = false)), SECOND_TAP_MS);
    toast(words.recorded(stopTitle(stop), words.statuses[fields.outcome]));
    this.map?.follow();
    this.#onReport();
  }

  async #fail(stop) {
    const body = [
      field(words.note, h("textarea", { name: "note", maxlength: 500, rows: 1 })),
      h("label", { class: "tick" }, h("input", { type: "checkbox", name: "again" }), words.tryAgain),
    ];
    const given = await ask({ title: words.why, body, answers: Object.entries(words.reasons), dismiss: say.back });
    if (!given) return;
    const retry_after = given.again && timestamp(now() + RETRY_MS);
    this.#report(stop, { outcome: "failed", reason: given.answer, note: given.note || undefined, retry_after });
  }

  async #reportRoad() {
    const given = await ask({ title: words.whatAhead, answers: Object.entries(words.roads), dismiss: say.back });
    if (!given) return;
    this.#day.reportRoad(given.answer);
    toast(words.roadNoted);
    this.#onReport();
  }
}
