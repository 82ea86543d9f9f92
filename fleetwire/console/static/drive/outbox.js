// Reports and positions wait here, on the phone, until the gateway has them. Sending one twice is harmless.

import { post } from "../shared/api.js";

const MAX_FIXES = 720; // an hour of them
const SHOWN_MS = 60_000; // a report that was sent shows until the gateway's own state has had time to follow

export class Outbox {
  #memory;
  #onRefusal;
  #sending = null;

  constructor(memory, onRefusal) {
    [this.#memory, this.#onRefusal] = [memory, onRefusal];
  }

  /** Entries of { url, body, stop, sentAt }, oldest first. */
  get reports() {
    return (this.#memory.get("reports") ?? []).filter(({ sentAt }) => !sentAt || Date.now() < sentAt + SHOWN_MS);
  }

  get unsent() {
    return this.reports.filter(({ sentAt }) => !sentAt);
  }

  get #fixes() {
    return this.#memory.get("fixes") ?? [];
  }

  /** `stop` says which stop it is about, if any. */
  addReport(url, body, stop) {
    this.#memory.set("reports", [...this.reports, { url, body, stop }]);
  }

  addFix(fix) {
    this.#memory.set("fixes", [...this.#fixes, fix].slice(-MAX_FIXES));
  }

  /** Throws, and keeps the rest, when the gateway cannot be reached or does not accept the token. */
  send() {
    return (this.#sending ??= this.#sendAll().finally(() => (this.#sending = null)));
  }

  async #sendAll() {
    const fixes = this.#fixes; // first: a road report is judged by where the vehicle is
    if (fixes.length) {
      await post("v1/telemetry", fixes).catch(rethrowUnlessFinal);
      this.#memory.set(
        "fixes",
        this.#fixes.filter((fix) => !fixes.some((sent) => sent.time === fix.time)),
      );
    }
    for (let next; (next = this.unsent[0]);) await this.#sendReport(next);
  }

  async #sendReport({ url, body, stop }) {
    let sentAt = Date.now();
    try {
      await post(url, body);
    } catch (error) {
      if (stop || error.status !== 429) rethrowUnlessFinal(error); // too many road reports must not hold up deliveries
      this.#onRefusal(error);
      sentAt -= SHOWN_MS;
    }
    this.#memory.set(
      "reports",
      this.reports.map((each) => (each.body.report_id === body.report_id ? { ...each, sentAt } : each)),
    );
  }
}

function rethrowUnlessFinal(error) {
  if (![400, 409, 413].includes(error.status)) throw error;
}
