// A dropped file, and how each of its columns was read.

import { h } from "../../shared/dom.js";
import { capital, joined, plural, words } from "../../shared/format.js";
import { choice, field, toast } from "../../shared/parts.js";

const FEW_NOTES = 3; // more are folded away
const FILE_TYPES = ".csv,.tsv,.txt,.xlsx";

export const takeFile = (draft, role, file) => file && draft.take(role, file).catch((error) => toast(error.message));

export function dropZone(draft, role, label) {
  const ondrop = (event) => {
    event.preventDefault();
    event.stopPropagation();
    takeFile(draft, role, event.dataTransfer.files[0]);
  };
  const onchange = async ({ target }) => {
    await takeFile(draft, role, target.files[0]);
    target.value = ""; // so that the same file can be chosen again once it is mended
  };
  const name = draft.files[role]?.name;
  return h(
    "label",
    { class: name ? "drop filled" : "drop", key: role, ondrop },
    h("input", { type: "file", class: "unseen", accept: FILE_TYPES, "aria-label": label, onchange }),
    name
      ? [h("strong", {}, name), h("span", { class: "muted" }, "Replace")]
      : `Drop the ${label.toLowerCase()} here, or choose it`,
  );
}

function columnRow(draft, table, { header, meaning, says, examples }) {
  const meanings = [...new Set([meaning, ...table.meanings])].map((each) =>
    each ? [each, words(each)] : ["", "Choose…"],
  );
  const chooser = choice(meanings, meaning ?? "", (chosen) => chosen && draft.setColumn(table, header, chosen), {
    "aria-label": `Meaning of ${header}`,
    "aria-invalid": !meaning,
  });
  return h(
    "tr",
    { key: header },
    h("th", { scope: "row" }, header, h("small", {}, joined(...examples.map(String)))),
    h("td", {}, chooser, h("small", {}, says)),
  );
}

export function faultList(draft, roles) {
  const faults = draft.reading?.faults.filter((fault) => roles.includes(fault.role ?? "orders")) ?? [];
  return (
    faults.length > 0 &&
    h(
      "ul",
      { class: "faults" },
      faults.map((fault) => h("li", { class: "problem" }, capital(fault.message))),
    )
  );
}

export function columnTable(draft, role) {
  const table = draft.reading?.tables.find((each) => each.role === role);
  if (!table) return null;
  const sheets = [...new Set([table.sheet ?? "", ...table.sheets])].map((name) => [name, name || "Choose…"]);
  const rows = table.columns.map((column) => columnRow(draft, table, column));
  const undecided = table.columns.some((column) => !column.meaning);
  return [
    table.sheets.length > 1 &&
      field(
        `Sheet of the ${role}`,
        choice(sheets, table.sheet ?? "", (sheet) => sheet && draft.setSheet(table, sheet)),
      ),
    rows.length > 0 &&
      h(
        "details",
        { key: role, open: undecided || role === "orders" },
        h("summary", {}, `${plural(table.rows, "row")}: how the ${plural(rows.length, "column")} were read`),
        h("table", { class: "columns" }, h("tbody", {}, rows)),
      ),
  ];
}

/** For files in which 1,250 or 03/04 could be read in two ways. */
export function notationFields(draft) {
  const chooser = (name, options) =>
    choice([["", "Judged from the file"], ...options], draft.notation[name], (value) =>
      draft.read((draft.notation[name] = value)),
    );
  const decimals = field(
    "Decimals",
    chooser("decimal", [
      ["point", "1.5"],
      ["comma", "1,5"],
    ]),
  );
  const dates = field(
    "Dates",
    chooser("date_order", [
      ["dmy", "Day first"],
      ["mdy", "Month first"],
    ]),
  );
  return (
    draft.reading &&
    h(
      "details",
      { key: "notation" },
      h("summary", {}, "How numbers and dates are written"),
      h("div", { class: "fields pairs" }, decimals, dates),
    )
  );
}

export function noteList(draft) {
  const notes = draft.reading?.notes.map((note) => h("p", { class: "muted" }, capital(note))) ?? [];
  return notes.length > FEW_NOTES
    ? h("details", { key: "notes" }, h("summary", {}, plural(notes.length, "note")), notes)
    : notes;
}
