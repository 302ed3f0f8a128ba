// The handles that move and turn the chosen effector's target, drawn over the scene.

import { STILL, travel } from "./clicks.js";
import { Quaternion, Vector3, vector } from "./view.js";

const ARROW = 86, RING = 50, DOT = 8, MARKER = 13; // px
const END_ON = 0.15; // an axis that looks shorter than this share of its length is not offered
const EDGE = 40; // px that a dragged target keeps from the edge of the view
const CARRIED = 0.3; // s of a walk, after which the state knows best where a target has been carried
const SEGMENTS = 32; // of a ring
const AXES = { x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] };

function shape(parent, tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return parent.appendChild(element);
}

const polyline = (points) => "M" + points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L");
const circle = ({ x, y }, r) =>
  `M${(x - r).toFixed(1)} ${y.toFixed(1)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

function trace(path, d) {
  if (path.getAttribute("d") !== d) path.setAttribute("d", d);
}

export class Handles {
  lit = null; // the name of the handle that a press would take
  #svg;
  #view;
  #link;
  #controls;
  #markers;
  #groups = {};
  #drag = null;
  #left = null; // the last drag, until a state shows where it left the target

  constructor(svg, view, link, controls) {
    [this.#svg, this.#view, this.#link, this.#controls] = [svg, view, link, controls];
    this.#markers = shape(svg, "g", {});
    const names = ["turn", "move"].flatMap((kind) => Object.keys(AXES).map((axis) => `${kind}-${axis}`));
    for (const name of [...names, "move"]) {
      const group = (this.#groups[name] = shape(svg, "g", { "data-handle": name }));
      for (const part of ["grip", "line"]) shape(group, "path", { class: part });
    }
    svg.addEventListener("pointermove", (event) => this.#pull(event));
    svg.addEventListener("lostpointercapture", () => {
      if (this.#drag?.begun) this.#left = { ...this.#drag, t: link.state.t };
      this.#drag = null;
    });
    link.addEventListener("letgo", () => (this.#drag = this.#left = null));
    for (const name of ["resume", "refused"]) link.addEventListener(name, () => (this.#left = null));
    link.addEventListener("state", () => this.#left && this.#isShown(this.#left) && (this.#left = null));
  }

  get dragging() {
    return this.#drag !== null;
  }

  // The chosen effector's present target, of which the state may not know yet. Null if it has none.
  get target() {
    const chosen = this.#controls.chosen, own = this.#drag ?? this.#left;
    if (!this.#link.canDrive || !chosen?.target) return null;
    if (own?.effector === chosen.name) return own;
    const [w, x, y, z] = chosen.target.quaternion;
    return { position: vector(chosen.target.position), turn: new Quaternion(x, y, z, w).normalize() };
  }

  grab(name, event) {
    const target = this.target, [kind, axis] = name.split("-");
    if (this.#drag || !target) return;
    this.#svg.setPointerCapture(event.pointerId);
    const { pointerId, clientX, clientY } = event, position = target.position.clone();
    const drag = { name, kind, position, turn: target.turn.clone(), pointerId, last: { clientX, clientY } };
    Object.assign(drag, { effector: this.#controls.chosen.name, base: target.base ?? this.#link.state.base });
    drag.axis = axis && vector(AXES[axis]);
    if (kind === "turn") {
      const gap = ({ pixel }) => Math.hypot(pixel.x - clientX, pixel.y - clientY);
      drag.spoke = this.#ring(axis, position).reduce((a, b) => (gap(a) < gap(b) ? a : b)).spoke;
    }
    this.#drag = drag;
  }

  draw() {
    const effectors = this.#controls.effectors, chosen = this.#controls.chosen, markers = this.#markers;
    while (markers.children.length > effectors.length) markers.lastChild.remove();
    for (const { index, position } of effectors) {
      const marker = markers.children[index] ?? shape(markers, "path", { class: "marker" });
      const pixel = this.#view.project(vector(position));
      trace(marker, pixel ? circle(pixel, MARKER) : "");
      marker.classList.toggle("chosen", index === chosen.index);
    }
    if (this.#drag && (this.#drag.effector !== chosen?.name || !chosen.target)) this.#drag = null;
    const place = this.target?.position;
    const centre = place && this.#view.project(place);
    for (const [name, group] of Object.entries(this.#groups)) {
      const shown = centre && (!this.#drag || this.#drag.name === name);
      const d = shown ? this.#outline(name, place, centre) : "";
      for (const path of group.children) trace(path, d);
      group.classList.toggle("held", (this.#drag?.name ?? this.lit) === name);
    }
  }

  #outline(name, place, centre) {
    const [kind, axis] = name.split("-");
    if (!axis) return circle(centre, DOT);
    if (kind === "turn") return polyline(this.#ring(axis, place).map(({ pixel }) => pixel));
    const { x, y } = this.#onScreen(vector(AXES[axis]), place), length = Math.hypot(x, y);
    if (length < END_ON) return "";
    const at = (along, across = 0) => ({
      x: centre.x + (along * x - across * y) / length,
      y: centre.y + (along * y + across * x) / length,
    });
    return polyline([at(2 * DOT), at(ARROW)]) + polyline([at(ARROW - 10, 6), at(ARROW), at(ARROW - 10, -6)]);
  }

  // How a unit vector at `place` looks, in units of one that lies across the view.
  #onScreen(direction, place) {
    const from = this.#view.project(place);
    if (!from) return { x: 0, y: 0 };
    const to = this.#view.project(place.clone().addScaledVector(direction, 1 / from.scale)) ?? from;
    return { x: to.x - from.x, y: to.y - from.y };
  }

  // The points of a ring: each one's direction from the centre, and its pixel.
  #ring(axis, place) {
    const centre = this.#view.project(place), [a, b, c] = AXES[axis], first = new Vector3(c, a, b);
    return Array.from({ length: SEGMENTS + 1 }, (_, k) => {
      const spoke = first.clone().applyAxisAngle(vector(AXES[axis]), (2 * Math.PI * k) / SEGMENTS);
      const { x, y } = this.#onScreen(spoke, place);
      return { spoke, pixel: { x: centre.x + RING * x, y: centre.y + RING * y } };
    });
  }

  // The target goes on from where it was, by as much as the pointer moves, so it never jumps.
  #pull(event) {
    const drag = this.#drag;
    if (event.pointerId !== drag?.pointerId) return;
    if (!drag.begun) {
      if (travel(drag.last, event) <= STILL) return;
      drag.begun = true;
      this.#link.resume();
    }
    const dx = event.clientX - drag.last.clientX, dy = event.clientY - drag.last.clientY;
    const scale = this.#view.project(drag.position)?.scale;
    if (!scale || !(dx || dy)) return;
    // The pixels along a direction, as if it lay across the view; but not too many where it is end on.
    const along = (direction, least) => {
      const { x, y } = this.#onScreen(direction, drag.position);
      return (dx * x + dy * y) / Math.max(x * x + y * y, least * least);
    };
    this.#carry(drag);
    const order = { effector: drag.effector };
    let shares = [1, 1];
    if (drag.kind === "turn") {
      const angle = along(drag.axis.clone().cross(drag.spoke), 0.5) / RING;
      drag.spoke.applyAxisAngle(drag.axis, angle);
      const { w, x, y, z } = drag.turn.premultiply(new Quaternion().setFromAxisAngle(drag.axis, angle));
      order.quaternion = [w, x, y, z];
    } else if (drag.axis) {
      shares.fill(this.#advance(drag.position, drag.axis, along(drag.axis, END_ON) / scale));
    } else {
      const [right, up] = this.#view.axes();
      shares = [this.#advance(drag.position, right, dx / scale), this.#advance(drag.position, up, -dy / scale)];
    }
    // A target that has stopped at the edge waits there for the pointer to come back.
    drag.last.clientX += shares[0] * dx;
    drag.last.clientY += shares[1] * dy;
    this.#link.send({ ...order, position: drag.position.toArray() });
  }

  // Moves a position, but not out of view. Returns the share of the distance that it went.
  #advance(position, direction, distance) {
    const outside = (share) => this.#view.outside(position.clone().addScaledVector(direction, share * distance), EDGE);
    const allowed = outside(0) + 1e-6;
    let share = outside(1) <= allowed ? 1 : 0;
    for (let step = 0.5; share < 1 && step > 1e-4; step /= 2) if (outside(share + step) <= allowed) share += step;
    position.addScaledVector(direction, share * distance);
    return share;
  }

  #isShown({ effector, position, turn, kind, t }) {
    const { effectors, gait, t: now } = this.#link.state, target = effectors?.[effector]?.target;
    if (!target || (gait !== "standing" && now - t > CARRIED)) return true;
    const [w, x, y, z] = target.quaternion;
    const turned = kind !== "turn" || turn.angleTo(new Quaternion(x, y, z, w).normalize()) < 1e-3;
    return turned && position.distanceTo(vector(target.position)) < 1e-4;
  }

  // A walking robot takes its hands along.
  #carry(drag) {
    const { base, gait } = this.#link.state;
    if (base && drag.base && gait !== "standing") {
      const up = vector(AXES.z), turn = ((base.yaw_deg - drag.base.yaw_deg) * Math.PI) / 180;
      drag.position.sub(vector(drag.base.position)).applyAxisAngle(up, turn).add(vector(base.position));
      drag.turn.premultiply(new Quaternion().setFromAxisAngle(up, turn));
    }
    drag.base = base;
  }
}
