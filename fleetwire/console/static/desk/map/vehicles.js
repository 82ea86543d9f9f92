// The fleet, on a canvas of its own above the map, so that moving it does not redraw the roads.
// Each vehicle glides from where it is shown to its newest fix, over about the time between its fixes.

import { colour } from "../../shared/dom.js";

const STATES = ["idle", "driving", "late", "blocked"]; // drawn in this order
const GLIDE_MS = { least: 1000, most: 10_000 };
const FEW = 200; // so few are drawn large and outlined, to stand out among a plan's stops
const PICK_RADIUS_PX = 9;
const VISIBLE_PX = 0.4;
const FAST_MPS = 20;
const EQUATOR_M = 40_075_000;

export class Vehicles {
  #map;
  #canvas;
  #colours = Object.fromEntries([...STATES, "accent", "ground"].map((name) => [name, colour(name)]));
  #fleet = new Map();
  #movingUntil = 0;
  #frameAsked = false;
  #nextFrame;
  #selected = null;

  constructor(map, canvas) {
    this.#map = map;
    this.#canvas = canvas;
    map.on("move", () => this.#draw());
  }

  /** Takes rows of [id, lon, lat, heading or null, state]. */
  update(rows) {
    const now = performance.now();
    const fleet = new Map();
    let changed = rows.length !== this.#fleet.size;
    for (const [id, lon, lat, heading, state] of rows) {
      const { x, y } = maplibregl.MercatorCoordinate.fromLngLat([lon, lat]);
      const vehicle = this.#fleet.get(id) ?? { id, fromX: x, fromY: y, x, y, since: now, span: 1, angle: 0 };
      if (x !== vehicle.x || y !== vehicle.y) this.#setOff(vehicle, x, y, now);
      if (heading !== null) vehicle.angle = (heading * Math.PI) / 180;
      changed ||= vehicle.state !== state || vehicle.since === now;
      vehicle.state = state;
      fleet.set(id, vehicle);
    }
    this.#fleet = fleet;
    if (changed) this.#askForFrame();
  }

  select(id) {
    if (id === this.#selected) return;
    this.#selected = id;
    this.#askForFrame();
  }

  /** The id of the vehicle nearest to a point of the screen, if one is close. */
  at({ x, y }) {
    let nearest;
    let least = PICK_RADIUS_PX;
    for (const vehicle of this.#fleet.values()) {
      const gap = Math.hypot(vehicle.left - x, vehicle.top - y);
      if (gap < least) [nearest, least] = [vehicle.id, gap];
    }
    return nearest;
  }

  #setOff(vehicle, x, y, now) {
    const done = Math.min(1, (now - vehicle.since) / vehicle.span);
    vehicle.fromX += (vehicle.x - vehicle.fromX) * done;
    vehicle.fromY += (vehicle.y - vehicle.fromY) * done;
    // A little longer than the last gap, so that a fix which comes late does not make it halt.
    const span = 1.15 * Math.min(GLIDE_MS.most, Math.max(GLIDE_MS.least, now - vehicle.since));
    Object.assign(vehicle, { angle: Math.atan2(x - vehicle.x, vehicle.y - y), x, y, since: now, span });
    this.#movingUntil = Math.max(this.#movingUntil, now + span);
  }

  #askForFrame() {
    if (this.#frameAsked) return;
    this.#frameAsked = true;
    requestAnimationFrame((now) => {
      this.#frameAsked = false;
      this.#draw();
      clearTimeout(this.#nextFrame);
      if (now < this.#movingUntil) this.#nextFrame = setTimeout(() => this.#askForFrame(), this.#stillMs());
    });
  }

  /** How long a fast vehicle takes to move visibly. Over a city, where thousands are in view, that is long. */
  #stillMs() {
    const pixelM =
      (EQUATOR_M * Math.cos((this.#map.getCenter().lat * Math.PI) / 180)) / (512 * 2 ** this.#map.getZoom());
    return Math.min(1000, (1000 * VISIBLE_PX * pixelM) / FAST_MPS);
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const pen = this.#clearedPen(width, height);
    const visible = this.#place(width, height);
    const isFew = this.#fleet.size < FEW;
    const size = Math.min(9, Math.max(isFew ? 7 : 2.5, (this.#map.getZoom() - 9.5) * 1.25));
    Object.assign(pen, { strokeStyle: this.#colours.ground, lineWidth: 4, lineJoin: "round" });
    for (const state of STATES) {
      pen.fillStyle = this.#colours[state];
      for (const vehicle of visible) if (vehicle.state === state) drawArrow(pen, vehicle, size, isFew);
    }
    const selected = this.#fleet.get(this.#selected);
    if (selected) this.#drawSelected(pen, selected);
  }

  #clearedPen(width, height) {
    const [columns, rows] = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (this.#canvas.width !== columns || this.#canvas.height !== rows) {
      Object.assign(this.#canvas, { width: columns, height: rows });
    }
    const pen = this.#canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.fillRect(0, 0, 0.1, 0.1); // Chromium goes on showing a canvas that was only cleared
    return pen;
  }

  /** Sets each vehicle's `left` and `top` in pixels, and returns those on the screen. */
  #place(width, height) {
    const now = performance.now();
    const centre = maplibregl.MercatorCoordinate.fromLngLat(this.#map.getCenter());
    const worldPx = 512 * 2 ** this.#map.getZoom();
    const visible = [];
    for (const vehicle of this.#fleet.values()) {
      const done = Math.min(1, (now - vehicle.since) / vehicle.span);
      vehicle.left = (vehicle.fromX + (vehicle.x - vehicle.fromX) * done - centre.x) * worldPx + width / 2;
      vehicle.top = (vehicle.fromY + (vehicle.y - vehicle.fromY) * done - centre.y) * worldPx + height / 2;
      if (vehicle.left > 0 && vehicle.left < width && vehicle.top > 0 && vehicle.top < height) visible.push(vehicle);
    }
    return visible;
  }

  #drawSelected(pen, vehicle) {
    Object.assign(pen, { fillStyle: this.#colours.ground, strokeStyle: this.#colours.accent, lineWidth: 2.5 });
    pen.beginPath();
    pen.arc(vehicle.left, vehicle.top, 13, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    pen.fillStyle = this.#colours[vehicle.state];
    drawArrow(pen, vehicle, 8);
  }
}

// One small convex path each: canvases fill those far faster than one path of thousands.
function drawArrow(pen, { left, top, angle }, size, outlined = false) {
  const aheadX = Math.sin(angle) * size;
  const aheadY = -Math.cos(angle) * size;
  pen.beginPath();
  pen.moveTo(left + aheadX, top + aheadY);
  pen.lineTo(left - 0.7 * aheadX - 0.65 * aheadY, top - 0.7 * aheadY + 0.65 * aheadX);
  pen.lineTo(left - 0.7 * aheadX + 0.65 * aheadY, top - 0.7 * aheadY - 0.65 * aheadX);
  pen.closePath();
  if (outlined) pen.stroke();
  pen.fill();
}
