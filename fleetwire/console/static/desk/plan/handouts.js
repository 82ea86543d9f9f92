// What drivers are given: their sheets, and the links to their page.

import { download, path, post, saveFile } from "../../shared/api.js";
import { h, render } from "../../shared/dom.js";
import { ask, button } from "../../shared/parts.js";
import { clock } from "../../shared/time.js";

const PRINT_STYLE =
  "li { display: inline-grid; width: 6cm; margin: 0.4cm; font-family: sans-serif; text-align: center; break-inside: avoid; overflow-wrap: anywhere } img { width: 100% }";

/** `source` is "jobs" or "plans". */
export function sheetButtons(source, id) {
  const save = (format) => () => download(`${id}.${format}`, path`v1/sheets/${source}/${id}`, { query: { format } });
  return [button("Sheets (PDF)", save("pdf")), button("Sheets (Excel)", save("xlsx"))];
}

function linkCards(links) {
  const card = ({ vehicle_id, url, qr }) =>
    h(
      "li",
      {},
      h("img", { src: qr, alt: `QR code for ${vehicle_id}` }),
      h("a", { href: url, target: "_blank" }, vehicle_id),
    );
  return h("ul", { class: "links" }, links.map(card));
}

function saveLinks(links) {
  const page = document.implementation.createHTMLDocument("Drivers' links");
  render(page.body, linkCards(links));
  const head = `<!doctype html><meta charset="utf-8"><title>Drivers' links</title><style>${PRINT_STYLE}</style>`;
  saveFile("drivers-links.html", new Blob([head, page.body.outerHTML], { type: "text/html" }));
}

export async function showDriverLinks(vehicle_ids) {
  const { links, expires_at } = await post("v1/driver-links", { vehicle_ids });
  const isLocal = /^(localhost|127\.|\[::1\])/.test(new URL(links[0].url).hostname);
  const body = [
    h(
      "p",
      {},
      "Each driver scans the code of their vehicle.",
      expires_at && ` Whoever has it can act for that vehicle until ${clock(expires_at)}.`,
    ),
    isLocal &&
      h(
        "p",
        { class: "hint" },
        "These links work on this computer only. For phones, set FLEETWIRE_PUBLIC_URL to the gateway's HTTPS address.",
      ),
    linkCards(links),
  ];
  const answers = [["save", "Download to print", "primary"]];
  if (await ask({ title: "Drivers' links", body, answers, dismiss: "Close" })) saveLinks(links);
}
