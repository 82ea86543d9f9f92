// A vehicle's stops, in the shape that a plan's state gives them.

const ENDED = ["delivered", "failed", "skipped"];

export const isForOrder = (stop) => stop.kind === "delivery" || stop.kind === "pickup";
export const hasEnded = (stop) => ENDED.includes(stop.status);
export const isLate = (stop) => stop.late_s >= 1;

/** Gives each stop for an order its `number`, from 1. */
export function numbered(stops, before = 0) {
  let number = before;
  return stops.map((stop) => (isForOrder(stop) ? { ...stop, number: ++number } : stop));
}

function fromEta({ status = "pending", outcome, eta, eta_p10, eta_p90, late_s } = {}) {
  const visited = status === "visited";
  return {
    status: outcome ?? (visited ? "arrived" : status),
    [visited ? "arrived_at" : "eta"]: eta,
    eta_p10,
    eta_p90,
    late_s,
  };
}

/** The stops of the trip in an answer of /v1/vehicles/ID, with what its ETAs say of each. */
export function stopsOfTrip({ trip, etas }) {
  if (!trip) return [];
  const current = etas?.trip_id === trip.trip_id ? etas : {};
  const etaOf = new Map(current.stops?.map((eta) => [eta.stop_index, eta]));
  const stops = trip.stops.map((stop, index) => ({
    ...stop,
    ...fromEta(etaOf.get(index)),
    index,
    stop_id: stop.id ?? String(index),
    kind: stop.kind ?? "delivery",
  }));
  const earlier = current.earlier_stops?.filter((stop) => !/^(break-|transfer-|end$)/.test(stop.stop_id));
  return numbered(stops, earlier?.length);
}
