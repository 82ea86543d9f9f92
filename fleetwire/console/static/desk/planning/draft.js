// A day as it is being put together from files, until it becomes a job.

import { get, path, post, randomId, remove } from "../../shared/api.js";
import { lonLat } from "../../shared/drawing.js";
import { localDate } from "../../shared/time.js";
import { PlaceField } from "../place-field.js";

const MARGIN_DEG = 0.02; // beyond the outermost roads
const COLUMNS_KEY = "fleetwire-columns"; // the orders' columns as they were last corrected, by header

const given = (choices) => Object.fromEntries(Object.entries(choices).filter(([, value]) => value));

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",").at(-1));
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });
}

export class Draft {
  files = {}; // by role, "orders" or "vehicles": { name, content_base64, sheet, columns }
  date = localDate();
  reloadMin = ""; // empty: as in the files
  notation = { decimal: "", date_order: "" }; // empty: judged from the files
  rules = { balance: "", rest: "" };
  searchS = "30";
  placed = new Map(); // positions that the dispatcher has set, by order
  fleets = []; // the names of those that are kept
  fleetName; // of the one in use
  reading = null; // the last answer of /v1/tables
  error = null;
  busy = false;
  #desk;
  #turn = 0;

  constructor(desk) {
    this.#desk = desk;
    this.depot = new PlaceField(desk, "Depot", () => this.read());
  }

  async take(role, file) {
    this.files[role] = { name: file.name, content_base64: await base64(file), columns: {} };
    if (role === "orders") this.placed.clear();
    await this.read();
    if (role === "orders") await this.#recallColumns();
    this.#desk.frame(this.orders.filter((order) => this.isOnMap(order)).map(lonLat));
  }

  /** Asks the gateway how it understands the files. */
  async read() {
    if (!this.files.orders) return;
    const turn = ++this.#turn;
    this.busy = true;
    this.#desk.draw();
    const body = {
      ...this.files,
      ...given(this.notation),
      depot: this.depot.place ?? undefined,
      date: this.date || undefined,
    };
    const answer = await post("v1/tables", body).then(
      (reading) => ({ reading, error: null }),
      (error) => ({ error }),
    );
    if (turn === this.#turn) Object.assign(this, answer, { busy: false });
    this.#desk.draw();
  }

  /** A workbook's own sheet of vehicles becomes a file of its own once something is chosen for it. */
  #fileOf({ role, sheet }) {
    return (this.files[role] ??= { ...this.files.orders, sheet, columns: {} });
  }

  setSheet(table, sheet) {
    Object.assign(this.#fileOf(table), { sheet, columns: {} });
    return this.read();
  }

  setColumn(table, header, meaning) {
    this.#fileOf(table).columns[header] = meaning;
    if (table.role === "orders")
      localStorage.setItem(COLUMNS_KEY, JSON.stringify({ ...this.#keptColumns(), [header]: meaning }));
    return this.read();
  }

  #keptColumns() {
    return JSON.parse(localStorage.getItem(COLUMNS_KEY) ?? "{}");
  }

  async #recallColumns() {
    const headers = this.reading?.tables
      .find((table) => table.role === "orders")
      ?.columns.map((column) => column.header);
    const kept = Object.entries(this.#keptColumns()).filter(([header]) => headers?.includes(header));
    this.files.orders.columns = Object.fromEntries(kept);
    if (kept.length) await this.read();
  }

  /** With the positions that were set by hand. */
  get orders() {
    return (this.reading?.problem?.orders ?? []).map((order) => ({ ...order, ...this.placed.get(String(order.id)) }));
  }

  isOnMap({ lat, lon }) {
    const [west, south, east, north] = this.#desk.network.bounds ?? [];
    return lon > west - MARGIN_DEG && lon < east + MARGIN_DEG && lat > south - MARGIN_DEG && lat < north + MARGIN_DEG;
  }

  /** By order: { address, detail, matches } of each that the files leave without a place on the map. */
  get unplaced() {
    const outside = this.reading.problem.orders.filter((order) => !this.isOnMap(order));
    const entry = ({ id, address, details, lat, lon }) => ({
      order: id,
      address: address ?? details?.address,
      detail: `${lat}, ${lon} is off the map`,
      matches: [],
    });
    return new Map([...outside.map(entry), ...this.reading.unplaced].map((each) => [String(each.order), each]));
  }

  get isReady() {
    return Boolean(this.reading?.problem) && !this.busy && !this.error;
  }

  /** Sends the job, and gives its id. */
  async plan() {
    const problem = { ...this.reading.problem, ...given(this.rules), name: this.date, orders: this.orders };
    if (this.reloadMin) problem.depots = problem.depots?.map((depot) => ({ ...depot, reload_s: 60 * this.reloadMin }));
    const job_id = `${this.date}-${randomId().slice(0, 5)}`;
    await post("v1/jobs", { job_id, kind: "vrp", problem, time_limit_s: Number(this.searchS) });
    return job_id;
  }

  async listFleets() {
    this.fleets = (await get("v1/fleets")).fleets;
  }

  async useFleet(name) {
    const { vehicles, depot } = await get(path`v1/fleets/${name}`);
    this.files.vehicles = { columns: {}, ...vehicles };
    this.fleetName = name;
    if (depot) this.depot.set(depot);
    else await this.read();
  }

  async saveFleet(name) {
    const vehicles = this.#fileOf(this.reading.tables.find((table) => table.role === "vehicles"));
    const depot = this.depot.place && { ...this.depot.place, label: this.depot.text };
    await post("v1/fleets", { name, vehicles, depot });
    this.fleetName = name;
    await this.listFleets();
  }

  async forgetFleet() {
    await remove(path`v1/fleets/${this.fleetName}`);
    this.fleetName = undefined;
    await this.listFleets();
  }
}
