// What a click or a tap in the scene means. A hint beside the mouse says so beforehand.

import { vector } from "./view.js";

const NEAR = 22; // px within which a click is on an effector
export const STILL = 5; // px that a click may move. More is a drag.
const UPWARD = 0.7; // the z of a normal, above which a surface can be stood on
// In heights of the robot's centre of mass:
const STRIDE = 0.6; // the longest step of a chosen foot
const KERB = 0.45; // above the feet, a level surface is for hands
const REACH = 1.25; // from the base, beyond which the robot walks first
const STAND_OFF = 0.25; // from the foremost effector to a wall that it walks up to

export const spoken = (name) => name.replaceAll("_", " ");
export const travel = (from, to) => Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY);
export const isPlain = (event) => !(event.button || event.ctrlKey || event.altKey || event.metaKey);

export class Clicks {
  #view;
  #link;
  #controls;
  #scene;
  #hint;
  #down = null;
  #hover = null;

  constructor(scene, overlay, hint, view, link, controls) {
    [this.#scene, this.#hint, this.#view, this.#link, this.#controls] = [scene, hint, view, link, controls];
    for (const layer of [scene, overlay]) {
      layer.addEventListener("pointerdown", (event) => {
        // The click that brings the page to the front is no order.
        this.#down = isPlain(event) && event.isPrimary && document.hasFocus() ? event : null;
      });
      layer.addEventListener("pointermove", (event) => {
        if (this.#down && travel(this.#down, event) > STILL) this.#down = null;
        this.#hover = event.buttons || event.pointerType === "touch" ? null : event;
      });
      layer.addEventListener("pointerleave", () => (this.#hover = null));
      layer.addEventListener("pointerup", (event) => {
        if (this.#down?.pointerId === event.pointerId) this.#meaning(this.#down)?.act?.();
        this.#down = this.#hover = null;
      });
    }
  }

  draw() {
    const event = this.#hover, meaning = event && this.#meaning(event), hint = this.#hint;
    hint.hidden = !meaning;
    this.#scene.style.cursor = meaning?.act ? "pointer" : "";
    if (!meaning) return;
    hint.textContent = meaning.text;
    hint.style.left = `${Math.min(event.clientX, this.#scene.clientWidth - hint.offsetWidth - 20)}px`;
    hint.style.top = `${event.clientY}px`;
  }

  #meaning({ clientX: x, clientY: y, target }) {
    const gap = ({ position }) => {
      const pixel = this.#view.project(vector(position));
      return pixel ? Math.hypot(pixel.x - x, pixel.y - y) : Infinity;
    };
    const [near] = this.#controls.effectors.filter((one) => gap(one) < NEAR).sort((a, b) => gap(a) - gap(b));
    const onHandle = !this.#scene.contains(target); // which may hide another effector
    if (onHandle && (!near || near.index === this.#controls.chosen.index)) return null;
    if (near) return { text: `Choose ${spoken(near.name)}`, act: () => this.#controls.choose(near.index) };
    const hit = this.#link.socket && this.#controls.chosen && this.#view.pick(x, y);
    return hit && !hit.isRobot ? this.#onSurface(hit) : null;
  }

  #onSurface({ point, normal }) {
    const { robot, base } = this.#link.state, { chosen, effectors } = this.#controls;
    const order = (text, message) => ({ text, act: () => this.#link.order(message) });
    const from = (position) => Math.hypot(point.x - position[0], point.y - position[1]) / robot.height;
    const put = order(`Put ${spoken(chosen.name)} here`, { effector: chosen.name, step_to: point.toArray() });
    const lowest = Math.min(...effectors.map(({ position }) => position[2]));
    const centre = (base ?? chosen).position, far = from(centre) > REACH;
    if (normal.z > UPWARD) {
      if (chosen.role === "foot" && from(chosen.position) < STRIDE) return put;
      if (chosen.role === "hand" && !far && point.z - lowest > KERB * robot.height) return put;
      return order("Walk here", { walk_to: [point.x, point.y] });
    }
    if (!far) return chosen.role === "free" ? { text: `${spoken(chosen.name)} cannot bear on a surface` } : put;
    if (!base || normal.z < -UPWARD) return null;
    const heading = (base.yaw_deg * Math.PI) / 180;
    const ahead = ({ position: [x, y] }) => (x - centre[0]) * Math.cos(heading) + (y - centre[1]) * Math.sin(heading);
    const room = Math.max(...effectors.map(ahead)) + STAND_OFF * robot.height;
    const spot = normal.clone().setZ(0).setLength(room).add(point);
    const yaw_deg = (Math.atan2(-normal.y, -normal.x) * 180) / Math.PI;
    return order("Walk up to this", { walk_to: [spot.x, spot.y], yaw_deg });
  }
}
