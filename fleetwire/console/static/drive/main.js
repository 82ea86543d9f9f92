// Starts the driver's page for the vehicle that its link names, and keeps it in touch with the gateway.

import { access, get, pause, poll } from "../shared/api.js";
import { byId, h, render } from "../shared/dom.js";
import { say } from "../shared/language.js";
import { loadMapLibrary } from "../shared/map.js";
import { toast } from "../shared/parts.js";
import { now, setClock, setZone, timestamp } from "../shared/time.js";
import { Day } from "./day.js";
import { listen } from "./feed.js";
import { Memory } from "./memory.js";
import { Outbox } from "./outbox.js";
import { keepForOffline, watchPosition } from "./phone.js";
import { RouteMap } from "./route-map.js";
import { Screen } from "./screen.js";

const SEND_MS = 3000;
const FIX_MS = 5000;
const OTHERS_FIX_MS = 15_000; // how often a tracker's position is read, while the phone gives none
const MAX_FIX_AGE_MS = 60_000;

/** The link in the address, or the last one used. The gateway checks the token; here it only names the vehicle. */
function readLink() {
  const phone = new Memory("");
  const link = new URLSearchParams(location.hash.slice(1) || phone.get("link") || "");
  try {
    const claims = link.get("token")?.split(".")[1].replaceAll("-", "+").replaceAll("_", "/");
    const named =
      claims && JSON.parse(new TextDecoder().decode(Uint8Array.from(atob(claims), (byte) => byte.charCodeAt(0)))).sub;
    const vehicleId = named ?? link.get("vehicle");
    if (vehicleId) phone.set("link", String(link));
    return { token: link.get("token"), vehicleId };
  } catch {
    return {};
  }
}

class Page {
  #stopWatching = null;
  #lastFixAt = -Infinity;
  #mapOpened = false;

  constructor(vehicleId) {
    this.memory = new Memory(vehicleId);
    this.outbox = new Outbox(this.memory, (error) => toast(say.drive.refused(error.message)));
    this.day = new Day(vehicleId, this.memory, this.outbox);
    this.screen = new Screen(this.day, this.outbox, this.memory, () => this.send());
    this.#useNetwork(this.memory.get("network"));
    this.#share(Boolean(this.memory.get("sharing")));
  }

  /** For ever: reads the whole state, then follows its changes. */
  async stayInTouch() {
    for (;;) {
      try {
        const network = await get("console/api/map");
        this.memory.set("network", { ...network, aheadMs: Date.parse(network.time) - Date.now() });
        this.#useNetwork(this.memory.get("network"));
        await this.day.read();
        this.#connected("online");
        await listen(this.day.vehicleId, (name, message) =>
          this.day.take(name, message).then(() => this.screen.draw()),
        );
      } catch (error) {
        this.#connected([401, 403].includes(error.status) ? "refused" : "offline");
      }
      await pause(SEND_MS);
    }
  }

  async send() {
    this.screen.draw();
    await this.outbox.send().catch(() => {}); // what is unsent stays, and the screen counts it
    this.screen.draw();
  }

  async readTracker() {
    if (!this.day.fix && this.screen.connection === "online") await this.day.read();
  }

  #connected(connection) {
    this.screen.connection = connection;
    this.screen.draw();
  }

  #useNetwork(network) {
    if (!network) return;
    setZone(network.time_zone, say.locale);
    setClock(Date.now() + network.aheadMs);
    if (!this.#mapOpened) this.#openMap(network);
  }

  async #openMap(network) {
    this.#mapOpened = true;
    const { screen } = this;
    try {
      await loadMapLibrary().finally(() => keepForOffline().catch(console.error));
      screen.map = await RouteMap.open(
        network,
        () => screen.draw(),
        (index) => screen.open(index),
      );
    } catch {
      byId("road").className = "no-map"; // the stops and the buttons work without one
    }
    screen.draw();
  }

  #share(on) {
    const sharing = {
      on: on && isSecureContext,
      problem: on && !isSecureContext && say.drive.needsHttps,
      toggle: () => this.#share(!sharing.on),
    };
    const onError = () => this.screen.draw((sharing.problem = say.drive.noPosition));
    this.#stopWatching?.();
    this.#stopWatching = sharing.on ? watchPosition((fix, ageMs) => this.#takeFix(fix, ageMs), onError) : null;
    this.memory.set("sharing", sharing.on);
    [this.screen.sharing, this.day.fix] = [sharing, null];
    this.screen.draw();
  }

  #takeFix(fix, ageMs) {
    [this.day.fix, this.screen.sharing.problem] = [fix, null];
    if (performance.now() >= this.#lastFixAt + FIX_MS) {
      this.#lastFixAt = performance.now();
      const believed = ageMs >= 0 && ageMs < MAX_FIX_AGE_MS ? ageMs : 0; // some phones date fixes by another clock
      this.outbox.addFix({ vehicle_id: this.day.vehicleId, time: timestamp(now() - believed), ...fix });
    }
    this.screen.draw();
  }

  /** A phone that stands still gives no new position, but a stop is recognized by the time spent at it. */
  repeatFix() {
    if (this.day.fix && !this.screen.sharing.problem && performance.now() >= this.#lastFixAt + 2 * FIX_MS) {
      this.#takeFix({ ...this.day.fix, speed_mps: undefined }, 0);
    }
  }
}

const { token, vehicleId } = readLink();
document.title = say.drive.title;
addEventListener("hashchange", () => location.reload());
if (vehicleId) {
  access.token = token;
  const page = new Page(vehicleId);
  page.stayInTouch();
  poll(SEND_MS, async () => page.send(page.repeatFix()), console.error);
  poll(
    OTHERS_FIX_MS,
    () => page.readTracker(),
    () => {},
  );
} else {
  byId("road").hidden = true;
  render(byId("stop"), h("p", { class: "idle" }, say.drive.noLink));
}
