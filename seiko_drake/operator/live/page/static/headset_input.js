// A headset's controllers and tracked hands, as the hands and the walk of the channel's `person`.

import { pastDeadZone } from "./controls.js";

const TRIGGER = 0, SQUEEZE = 1, STICK = 3, LOWER = 4, UPPER = 5; // the buttons of `xr-standard`
const DEAD_ZONE = 0.15;
const FROUDE = 0.25; // a full stick's speed over √(g h). The gait has limits of its own
const TURN = 45; // °/s of a full stick
const PINCHED = 0.02, APART = 0.05; // m between two fingertips

const rounded = (values) => values.map((value) => Math.round(1e5 * value) / 1e5);

// WebXR has y up and −z forward, and the room z up and x forward.
function roomPose(pose) {
  if (!pose) return null;
  const { position: p, orientation: q } = pose.transform;
  return { position: rounded([-p.z, -p.x, p.y]), quaternion: rounded([q.w, -q.z, -q.x, q.y]) };
}

export class HeadsetInput {
  bare = false; // the hands hold no controller
  #actions;
  #down = new Map(); // of the inputs that have been seen at rest, whether each is pressed
  #taken = new Set(); // the tracked hands that have pinched
  #stops = {};
  #located = new WeakSet(); // the sources whose position has been measured

  // `actions.press` is called at every press that drives, before it counts.
  constructor(actions) {
    this.#actions = actions;
  }

  // Nothing counts again before it has been seen at rest.
  letGo() {
    this.#down.clear();
    this.#taken.clear();
  }

  isDown(name) {
    return Boolean(this.#down.get(name));
  }

  read(frame, space, height) {
    const person = {}, sticks = { left: [0, 0], right: [0, 0] }, sources = [...frame.session.inputSources];
    for (const side of ["left", "right"]) {
      const source = sources.find((one) => one.handedness === side && (one.hand || (one.gamepad && one.gripSpace)));
      const hand = (person[`${side}_hand`] = {});
      if (source) this.bare = Boolean(source.hand);
      if (source && !source.hand) {
        this.#taken.delete(side);
        Object.assign(hand, this.#tracked(source, frame.getPose(source.gripSpace, space)), this.#buttons(side, source.gamepad));
        sticks[side] = this.#stick(side, source.gamepad);
        continue;
      }
      for (const name of ["squeeze", "trigger", "contact", "stick"]) this.#down.delete(`${side} ${name}`);
      if (source) Object.assign(hand, this.#fingers(side, (name) => frame.getJointPose(source.hand.get(name), space)));
      hand.clutch = this.#taken.has(side);
    }
    const speed = FROUDE * Math.sqrt(9.81 * height);
    const head = this.#tracked(frame.session, frame.getViewerPose(space));
    return { ...person, ...(head && { head }), walk: rounded([speed * sticks.left[1], (speed * sticks.left[0]) / 2]), turn_deg: TURN * sticks.right[0] };
  }

  // A device that has lost a position goes on with a guess. Some never have more than that.
  #tracked(source, pose) {
    if (pose && !pose.emulatedPosition) this.#located.add(source);
    return pose?.emulatedPosition && this.#located.has(source) ? null : roomPose(pose);
  }

  #buttons(side, { buttons }) {
    const pressed = (k) => Boolean(buttons[k]?.pressed), stopped = this.#stops[side], trigger = buttons[TRIGGER]?.value ?? 0;
    this.#stops[side] = pressed(UPPER);
    if (pressed(UPPER) && !stopped) this.#actions.stop();
    if (this.#stops.left || this.#stops.right) this.letGo();
    this.#held(`${side} click`, pressed(STICK), side === "left" ? "take" : "view");
    const grips = this.#held(`${side} trigger`, trigger > 0.05);
    return {
      clutch: this.#held(`${side} squeeze`, buttons[SQUEEZE]?.value > 0.3),
      contact: this.#held(`${side} contact`, pressed(LOWER)),
      ...(this.#down.has(`${side} trigger`) && { grip: grips ? Math.round(100 * trigger) / 100 : 0 }),
    };
  }

  // To the left, and forward.
  #stick(side, { axes }) {
    const shares = [2, 3].map((k) => -pastDeadZone(axes[k], DEAD_ZONE));
    return this.#held(`${side} stick`, shares.some(Boolean)) ? shares : [0, 0];
  }

  // A pinch takes the hand, and grips. The thumb on the little finger lets the hand go.
  #fingers(side, joint) {
    const [wrist, thumb, index, little] = ["wrist", "thumb-tip", "index-finger-tip", "pinky-finger-tip"].map((name) => roomPose(joint(name)));
    if (!(wrist && thumb && index && little)) return {};
    const gap = ({ position }) => Math.hypot(...position.map((x, k) => x - thumb.position[k]));
    const name = `${side} pinch`, wasUp = this.#down.get(name) === false;
    if (this.#held(name, gap(index) < (wasUp ? PINCHED : APART)) && wasUp) this.#taken.add(side);
    if (gap(little) < PINCHED && gap(index) > APART) this.#taken.delete(side);
    const closure = Math.min(Math.max((APART - gap(index)) / (APART - PINCHED), 0), 1);
    return { ...wrist, ...(this.#taken.has(side) && { grip: Math.round(100 * closure) / 100 }) };
  }

  // Whether an input counts as pressed. A new press calls its action.
  #held(name, pressed, action = "press") {
    const before = this.#down.get(name);
    if (before === undefined && pressed) return false;
    this.#down.set(name, pressed);
    if (pressed && !before) this.#actions[action]?.();
    return pressed;
  }
}
