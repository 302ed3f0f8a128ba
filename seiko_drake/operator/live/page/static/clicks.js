// What a click, a tap or a drag in the scene means. The hint beside the mouse and the deed both come
// from one answer, so they cannot differ.

import { spoken } from "./dom.js";
import { vector } from "./view.js";

const NEAR = 22; // px within which a click is on an effector
export const STILL = 5; // px that a click may move. More is a drag.
const UPWARD = 0.7; // the z of a normal, above which a surface can be stood on
// In heights of the robot's centre of mass:
const STRIDE = 0.6; // the longest step of a chosen foot
const KERB = 0.45; // above the feet, a level surface is for hands
const REACH = 1.25; // from the base, beyond which the robot walks first
const STAND_OFF = 0.25; // from the foremost effector to a wall that it walks up to
const LARGE = 0.9; // beyond which an object is touched where it is clicked, as a door is
const SLIM = 0.12; // m: anything wider takes two hands
const AT_HAND = 1.3, AHEAD = 0.6; // of the robot's reach, and the cosine from its heading, within which it need not walk

export const travel = (from, to) => Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY);
const isPlain = (event) => !(event.button || event.ctrlKey || event.altKey || event.metaKey);

export class Clicks {
  #view;
  #link;
  #controls;
  #handles;
  #scene;
  #hint;
  #down = null; // the press that may yet be a click, and its meaning
  #hover = null;

  constructor(scene, overlay, hint, view, link, controls, handles) {
    [this.#scene, this.#hint, this.#view, this.#link] = [scene, hint, view, link];
    [this.#controls, this.#handles] = [controls, handles];
    const stage = scene.parentElement, inScene = ({ target }) => scene.contains(target) || overlay.contains(target);
    // Before the viewer hears of it, since that would turn the view.
    stage.addEventListener("pointerdown", (event) => {
      const meaning = inScene(event) && isPlain(event) && event.isPrimary && this.#meaning(event);
      this.#down = meaning ? { event, meaning } : null;
      if (!meaning?.press) return;
      event.stopPropagation();
      meaning.press(event);
      handles.draw();
    }, true);
    stage.addEventListener("pointermove", (event) => {
      if (this.#down && travel(this.#down.event, event) > STILL) this.#down = null;
      this.#hover = event.buttons || event.pointerType === "touch" || !inScene(event) ? null : event;
    });
    stage.addEventListener("pointerleave", () => (this.#hover = null));
    stage.addEventListener("pointerup", (event) => {
      if (this.#down?.event.pointerId === event.pointerId) this.#down.meaning.click?.();
      this.#down = this.#hover = null;
    });
    link.addEventListener("letgo", () => (this.#down = null));
  }

  draw() {
    const event = this.#hover, hint = this.#hint, meaning = event && (this.#down?.meaning ?? this.#meaning(event));
    hint.hidden = !meaning;
    this.#handles.lit = meaning?.handle;
    this.#scene.parentElement.style.cursor = meaning?.handle ? "grab" : meaning?.click || meaning?.press ? "pointer" : "";
    if (!meaning) return;
    hint.textContent = meaning.text;
    hint.style.left = `${Math.min(event.clientX, this.#scene.clientWidth - hint.offsetWidth - 20)}px`;
    hint.style.top = `${event.clientY}px`;
  }

  // The hint's `text`, and what a `press` or a whole `click` does.
  #meaning({ clientX: x, clientY: y }) {
    const controls = this.#controls, handles = this.#handles, chosen = controls.chosen;
    if (!chosen) return null;
    const gap = (point) => {
      const pixel = point && this.#view.project(point);
      return pixel ? Math.hypot(pixel.x - x, pixel.y - y) : Infinity;
    };
    const gaps = controls.effectors.map(({ position }) => gap(vector(position))), least = Math.min(...gaps);
    const near = least < NEAR && controls.effectors[gaps.indexOf(least)];
    const under = document.elementFromPoint(x, y)?.closest("[data-handle]")?.dataset.handle;
    // The handles of one effector often lie over another.
    const onDot = under === "move" && gap(handles.target?.position) < least;
    if (near && near.index !== chosen.index && !onDot) {
      const press = (event) => {
        controls.choose(near.index);
        handles.grab("move", event);
      };
      return { text: `Choose ${spoken(near.name)}`, press };
    }
    const handle = handles.target && (under ?? (near && "move"));
    if (handle) {
      const [kind, axis] = handle.split("-"), name = spoken(chosen.name);
      const text = kind === "turn" ? `Turn ${name} about ${axis}` : `Move ${name}${axis ? ` along ${axis}` : ""}`;
      return { text, handle, press: (event) => handles.grab(handle, event) };
    }
    if (near) return { text: `${spoken(near.name)} is chosen` };
    const hit = this.#link.canDrive && this.#view.pick(x, y);
    if (!hit || hit.isRobot) return null;
    // The click that brings the page to the front is no order.
    if (!document.hasFocus()) return { text: "Click the page to drive" };
    return hit.body ? this.#onObject(hit) : this.#onSurface(hit);
  }

  #onObject({ point, body }) {
    const { robot, headset, base } = this.#link.state, heading = (headset.yaw_deg * Math.PI) / 180;
    if (!base || !robot.reach) return null;
    const { centre, size } = this.#view.extent(body, heading), large = Math.max(size.x, size.y, size.z) > LARGE * robot.height;
    const place = large ? point : centre, way = place.clone().sub(vector(base.position)).setZ(0);
    const yaw = Math.atan2(way.y, way.x), ahead = Math.cos(yaw - heading) > AHEAD;
    if (ahead && way.length() < AT_HAND * robot.reach) {
      if (!large && size.y > SLIM) place.z += size.z / 4; // it hangs from two hands, and would else turn over
      return this.#order("Reach for this", { reach_for: place.toArray(), width: large ? 0 : size.y });
    }
    const spot = place.clone().sub(way.setLength(Math.min(way.length(), robot.reach)));
    return this.#order("Walk up to this", { walk_to: [spot.x, spot.y], yaw_deg: (yaw * 180) / Math.PI });
  }

  #order(text, message) {
    return { text, click: () => this.#link.order(message) };
  }

  #onSurface({ point, normal }) {
    const { robot, base } = this.#link.state, { chosen, effectors } = this.#controls;
    const from = (position) => Math.hypot(point.x - position[0], point.y - position[1]) / robot.height;
    const put = this.#order(`Put ${spoken(chosen.name)} here`, { effector: chosen.name, step_to: point.toArray() });
    const lowest = Math.min(...effectors.map(({ position }) => position[2]));
    const centre = (base ?? chosen).position, far = from(centre) > REACH;
    if (normal.z > UPWARD) {
      if (chosen.role === "foot" && from(chosen.position) < STRIDE) return put;
      if (chosen.role === "hand" && !far && point.z - lowest > KERB * robot.height) return put;
      return this.#order("Walk here", { walk_to: [point.x, point.y] });
    }
    if (!far) return chosen.role === "free" ? { text: `${spoken(chosen.name)} cannot bear on a surface` } : put;
    if (!base || normal.z < -UPWARD) return null;
    const heading = (base.yaw_deg * Math.PI) / 180;
    const ahead = ({ position: [x, y] }) => (x - centre[0]) * Math.cos(heading) + (y - centre[1]) * Math.sin(heading);
    const room = Math.max(...effectors.map(ahead)) + STAND_OFF * robot.height;
    const spot = normal.clone().setZ(0).setLength(room).add(point);
    const yaw_deg = (Math.atan2(-normal.y, -normal.x) * 180) / Math.PI;
    return this.#order("Walk up to this", { walk_to: [spot.x, spot.y], yaw_deg });
  }
}
