// The card that describes whatever is selected, and its drawing on the map.

import { badge, byId, element, reporting } from "./dom.js";

export class Card {
  #overlays;
  #vehicles;
  #describe = null;
  #shown = "";

  constructor(overlays, vehicles) {
    this.#overlays = overlays;
    this.#vehicles = vehicles;
  }

  /**
   * `describe` is called now and on every refresh. It gives null to close the card, or
   * { title, tag: [text, tone], text, facts, extra, actions, features, frame, vehicle }.
   */
  async open(describe) {
    this.#describe = describe;
    this.#overlays.frame((await this.refresh())?.frame ?? []);
  }

  close() {
    this.#describe = null;
    this.#show(null);
  }

  async refresh() {
    const describe = this.#describe;
    if (!describe) return null;
    const view = await describe().catch((error) => {
      if (describe === this.#describe) this.close();
      throw error;
    });
    if (describe !== this.#describe) return null; // something else was selected meanwhile
    if (view) this.#show(view);
    else this.close();
    return view;
  }

  #show(view) {
    const content = JSON.stringify(view);
    if (content === this.#shown) return;
    this.#shown = content;
    this.#overlays.select(view?.features ?? []);
    this.#vehicles.select(view?.vehicle);
    byId("card").hidden = !view;
    byId("card").replaceChildren(...(view ? this.#parts(view).filter(Boolean) : []));
  }

  #parts({ title, tag, text, facts = {}, extra, actions = [] }) {
    const dismiss = element("button", { className: "dismiss", ariaLabel: "Dismiss", onclick: () => this.close() }, "×");
    const known = Object.entries(facts).filter(([, value]) => value);
    const rows = known.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
    return [
      element("div", { className: "head" }, element("h2", {}, title), tag && badge(...tag), dismiss),
      text && element("p", {}, text),
      rows.length > 0 && element("dl", { className: "facts" }, rows),
      extra,
      actions.length > 0 && element("div", { className: "actions" }, actions.map(actionButton)),
    ];
  }
}

function actionButton({ label, tone = "", run }) {
  const button = element("button", { className: tone }, label);
  button.onclick = reporting(async () => {
    button.disabled = true;
    await run().finally(() => (button.disabled = false));
  });
  return button;
}
