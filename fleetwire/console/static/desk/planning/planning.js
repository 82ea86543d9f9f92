// From dropped spreadsheets to a job: the orders, the fleet and its depot, addresses to mend, and the rules.

import { colour, h } from "../../shared/dom.js";
import { lonLat, point } from "../../shared/drawing.js";
import { capital, count, joined, plural } from "../../shared/format.js";
import { ask, badge, button, choice, confirmed, field, toast } from "../../shared/parts.js";
import { matchList } from "../place-field.js";
import { Draft } from "./draft.js";
import { columnTable, dropZone, faultList, notationFields, noteList, takeFile } from "./tables.js";

const BALANCES = [
  ["", "Cheapest plan"],
  ["hours", "Even hours"],
  ["stops", "Even stops"],
];
const RESTS = [
  ["", "As in the fleet"],
  ["eu", "EU: 45 min after 4.5 h"],
];
const SEARCHES = [
  ["3", "3 s"],
  ["10", "10 s"],
  ["30", "30 s"],
  ["120", "2 min"],
  ["300", "5 min"],
];

let draft; // outlives its card, so that a plan can be tried again with other settings

const step = (title, ...body) => h("section", { class: "step", key: title }, h("h3", {}, title), body);

/** A spreadsheet that is dropped anywhere on the desk is taken as the day's orders. */
export function listenForDrops(desk) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    desk.card.select("planning", "");
    takeFile(draft, "orders", event.dataTransfer.files[0]);
  });
}

async function keepFleet() {
  const body = field(
    "Name of the fleet",
    h("input", { name: "name", required: true, maxlength: 100, value: draft.fleetName }),
  );
  const answer = await ask({ title: "Keep this fleet and its depot", body, answers: [["yes", "Keep it", "primary"]] });
  if (!answer) return;
  await draft.saveFleet(answer.name.trim());
  toast("Kept. Every desk can choose it.");
}

async function forgetFleet() {
  if (await confirmed(`Forget ${draft.fleetName}?`, "No desk can choose it any more.", "Forget it"))
    await draft.forgetFleet();
}

function fleetStep() {
  const use = (name) => name && draft.useFleet(name).catch((error) => toast(error.message));
  const kept = [["", "Choose…"], ...draft.fleets.map((name) => [name, name])];
  const hasFleet = draft.reading?.tables.some((table) => table.role === "vehicles");
  return step(
    "2. Fleet and depot",
    draft.fleets.length > 0 && field("A fleet that was kept", choice(kept, draft.fleetName ?? "", use)),
    dropZone(draft, "vehicles", "Fleet file"),
    columnTable(draft, "vehicles"),
    faultList(draft, [hasFleet && "vehicles"]),
    draft.depot.view(),
    hasFleet &&
      h(
        "div",
        { class: "actions" },
        button("Keep this fleet for next time", keepFleet),
        draft.fleetName && button("Forget this fleet", forgetFleet),
      ),
  );
}

/** `fixing.id` is the order that the next click on the map places. */
function addressStep(desk, fixing, place) {
  const listed = draft.unplaced;
  for (const id of [...draft.placed.keys(), fixing.id]) if (id && !listed.has(id)) listed.set(id, { matches: [] });
  const item = ([id, { address, detail, matches }]) => {
    const choose = () => {
      fixing.id = fixing.id === id ? null : id;
      desk.frame(matches.map(lonLat));
      desk.draw();
    };
    const name = h(
      "span",
      { class: "name" },
      joined(id, address),
      !draft.placed.has(id) && h("small", {}, capital(detail)),
    );
    const tag = draft.placed.has(id) ? badge("placed", "good") : badge(detail ? "to place" : "to move", "warn");
    const help = fixing.id === id && [
      h("p", { class: "hint" }, "Click its place on the map", matches.length ? ", or choose:" : "."),
      matchList(matches, place),
    ];
    return h("li", { key: id }, h("button", { "aria-expanded": fixing.id === id, onclick: choose }, name, tag), help);
  };
  const missing = draft.orders.filter((order) => !draft.isOnMap(order)).length;
  const summary = missing
    ? `${plural(missing, "order")} not on the map will be left out unless placed.`
    : "Every order is on the map.";
  return step(
    "3. Addresses",
    h("p", { class: "muted" }, summary, " Click one on the map to move it."),
    h("ul", { class: "items" }, [...listed].map(item)),
  );
}

function rulesStep() {
  const rule = (name) => (value) => (draft.rules[name] = value);
  const ondate = ({ target }) => draft.read((draft.date = target.value));
  return step(
    "4. The day",
    h(
      "div",
      { class: "fields pairs" },
      field("Date", h("input", { type: "date", value: draft.date, onchange: ondate })),
      field(
        "Search for",
        choice(SEARCHES, draft.searchS, (value) => (draft.searchS = value)),
      ),
      field("Share of work", choice(BALANCES, draft.rules.balance, rule("balance"))),
      field("Rest", choice(RESTS, draft.rules.rest, rule("rest"))),
      field(
        "Minutes to reload",
        h("input", {
          type: "number",
          min: 0,
          value: draft.reloadMin,
          oninput: ({ target }) => (draft.reloadMin = target.value),
        }),
      ),
    ),
  );
}

function marks(fixing) {
  const mark = (order) => {
    const id = String(order.id);
    return point(lonLat(order), {
      kind: "draft",
      id,
      halo: id === fixing.id,
      tone: colour(draft.placed.has(id) ? "good" : "accent"),
    });
  };
  const depot =
    draft.depot.place && point(lonLat(draft.depot.place), { tone: colour("text"), label: "D", large: true });
  return [...draft.orders.filter((order) => draft.isOnMap(order)).map(mark), depot];
}

function missingPart() {
  const { reading, depot } = draft;
  if (!reading.tables.some((table) => table.role === "vehicles")) return "Add the fleet to go on.";
  return reading.faults.some((fault) => fault.role === "depot") && !depot.place
    ? "Say where the depot is to go on."
    : "Mend what is marked above to go on.";
}

export function planningCard(desk) {
  draft ??= new Draft(desk);
  desk.board.close();
  const fixing = { id: null };
  let listed = false;

  function place({ lat, lon }) {
    draft.placed.set(fixing.id, { lat, lon });
    fixing.id = null;
    desk.draw();
  }

  function pick(click) {
    if (fixing.id) place(click);
    else if (click.mark?.kind === "draft") fixing.id = click.mark.id;
    else if (!draft.depot.place || !draft.depot.text) draft.depot.set(click);
    else toast("To move the depot, empty its field and click the map.");
    return true;
  }

  async function load(last) {
    if (last && !listed) listed = await draft.listFleets().then(() => true);
    if (!last) setTimeout(() => desk.card.refresh()); // the form need not wait for the fleets
    return draft;
  }

  function view({ reading, error, busy }) {
    const plan = async () => desk.card.select("job", await draft.plan());
    const body = [
      step(
        "1. Orders",
        dropZone(draft, "orders", "Orders file"),
        faultList(draft, ["orders"]),
        columnTable(draft, "orders"),
        notationFields(draft),
        noteList(draft),
      ),
      fleetStep(),
      reading?.problem && [addressStep(desk, fixing, place), rulesStep()],
      error && [
        h("p", { class: "problem" }, capital(error.message)),
        button("Read the files again", () => draft.read()),
      ],
      reading && !reading.problem && h("p", { class: "hint" }, missingPart()),
    ];
    const label = reading?.problem ? `Plan ${count(reading.problem.orders.length)} orders` : "Plan";
    const actions = [button(label, plan, "primary", { disabled: !draft.isReady })];
    return {
      title: "Plan a day",
      tag: busy && ["reading…", "info"],
      wide: true,
      body,
      actions,
      features: marks(fixing),
    };
  }

  return { load, view, pick };
}
