// What a click on the map, or Enter at its middle, selects: a mark, else a vehicle, else a road.

const CLICK_RADIUS_PX = 12;

function pick(desk, point) {
  const { lng: lon, lat } = desk.map.unproject(point);
  const radius_m = desk.map.unproject(point).distanceTo(desk.map.unproject([point.x + CLICK_RADIUS_PX, point.y]));
  const { selection, incidents, plan } = desk.drawings;
  const mark = selection.at(point) ?? incidents.at(point) ?? plan.at(point);
  if (desk.card.takePick({ lat, lon, radius_m, mark })) return;
  const vehicleId = desk.vehicles.at(point);
  if (mark) desk.card.select(mark.kind, mark.id, { frame: false });
  else if (vehicleId) desk.card.select("vehicle", vehicleId, { frame: false });
  else desk.card.select("road", [lat.toFixed(6), lon.toFixed(6), Math.ceil(radius_m)].join(), { frame: false });
}

export function listenForPicks(desk) {
  desk.map.on("click", ({ point }) => pick(desk, point));
  desk.map.getCanvas().addEventListener("keydown", ({ key }) => {
    if (key === "Enter") pick(desk, desk.map.project(desk.map.getCenter()));
  });
}
