// Moving an order to another vehicle. Choosing one asks for the cost, and nothing moves until that is accepted.

import { h } from "../../shared/dom.js";
import { line, lonLat } from "../../shared/drawing.js";
import { capital, distance, duration, signed } from "../../shared/format.js";
import { button, choice, field } from "../../shared/parts.js";
import { amend, send } from "./commands.js";
import { orderList } from "./proposal.js";

export class Move {
  #desk;
  #orderId;
  #asked = { to: "" }; // with `fromDepot`, and then its `update` or `error`

  constructor(desk, orderId) {
    [this.#desk, this.#orderId] = [desk, orderId];
  }

  async price(to, fromDepot = false) {
    const asked = (this.#asked = { to, fromDepot });
    this.#desk.draw();
    if (!to) return;
    const { plan } = this.#desk.board;
    try {
      asked.update = await send(plan.plan_id, "move_order", {
        order_id: this.#orderId,
        vehicle_id: to,
        preview: true,
        from_depot: fromDepot,
      });
      if (asked === this.#asked) this.#desk.frame(this.#detour(plan));
    } catch (error) {
      asked.error = error;
    }
    this.#desk.draw();
  }

  /** Gives { body, features }. `from` is the vehicle that has the order, if any. */
  describe(plan, from) {
    if (this.#asked.to === from) this.#asked = { to: "" };
    const { to, update } = this.#asked;
    const others = plan.vehicles.filter((each) => each.vehicle_id !== from && !each.broken);
    const options = [["", "Choose a vehicle to see the cost"], ...others.map(({ vehicle_id: id }) => [id, id])];
    const chooser = field(
      "Move to",
      choice(options, to, (chosen) => this.price(chosen)),
    );
    const answer =
      to && h("section", { class: "proposal", role: "status" }, update ? this.#offer(plan, from) : this.#standing());
    const features = update ? [line(this.#detour(plan), { dashed: true })] : [];
    return { body: [chooser, answer], features };
  }

  /** The places of the order and of its neighbours on the new vehicle's route. */
  #detour(plan) {
    const { to, update } = this.#asked;
    const after = update.changes.find((change) => change.vehicle_id === to)?.after.map(String) ?? [];
    const at = after.lastIndexOf(this.#orderId);
    const near = after.slice(Math.max(0, at - 1), at + 2).map((id) => plan.orders.get(id));
    return near
      .map((order) => order?.stop ?? order?.leftOut)
      .filter(Boolean)
      .map(lonLat);
  }

  #offer(plan, from) {
    const asked = this.#asked;
    const { distance_m, driving_s, late_orders } = asked.update.price;
    const accept = () =>
      amend(this.#desk, plan.plan_id, "accept", { proposal: asked.update.sequence }).catch((error) =>
        this.#desk.draw(Object.assign(asked, { update: null, error })),
      );
    return [
      h("p", {}, h("strong", {}, `${this.#orderId}: ${from ?? "no van"} → ${asked.to}`)),
      h(
        "p",
        {},
        `Cost: ${signed(distance_m, distance)}, ${signed(driving_s, duration)} of driving.`,
        !late_orders.length && " No order turns late.",
      ),
      orderList(
        this.#desk,
        "Would turn late",
        late_orders.map((id) => ({ id: String(id) })),
      ),
      button("Move it", accept, "primary"),
    ];
  }

  #standing() {
    const { to, fromDepot, error } = this.#asked;
    if (!error) return h("p", { class: "muted" }, "Working out the cost…");
    const hasLeft = error.message.includes("from_depot");
    const again = button(hasLeft ? "Fetch others from the depot" : "Work it out again", () =>
      this.price(to, hasLeft || fromDepot),
    );
    return [h("p", { class: "problem" }, hasLeft ? "Its goods have left on its van." : capital(error.message)), again];
  }
}
