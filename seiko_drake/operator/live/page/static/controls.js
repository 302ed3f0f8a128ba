// The keys, the gamepad and the panel's buttons, turned into the channel's orders.

const POLL = 20; // ms between two readings of the gamepad
const PAD_AXES = 4;
const GRIP_TIME = 0.6; // s

export class Controls {
  chosenIndex = null;
  pad = null; // the gamepad that is named in the panel
  padWalks = false;
  #link;
  #setup;
  #speed;
  #local;
  #held = new Map(); // binding → the times of its press, and of its release
  #reading = null; // of the gamepad, once it has been seen at rest
  #stopWasDown = false;

  // `local` has the actions that concern the page alone.
  constructor(link, setup, local) {
    [this.#link, this.#setup, this.#local, this.#speed] = [link, setup, local, setup.firstSpeed];
    addEventListener("keydown", (event) => this.#keyDown(event));
    addEventListener("keyup", (event) => this.#keyUp(event));
    addEventListener("blur", () => link.leave());
    document.addEventListener("visibilitychange", () => document.hidden && link.leave());
    link.addEventListener("letgo", () => this.#letGo());
    setInterval(() => this.#update(), POLL);
  }

  get effectors() {
    const named = Object.entries(this.#link.state.effectors ?? {});
    return named.map(([name, state]) => ({ ...state, name })).sort((a, b) => a.index - b.index);
  }

  // At first it is the last hand.
  get chosen() {
    const all = this.effectors;
    return all[this.chosenIndex] ?? all.findLast((effector) => effector.role === "hand") ?? all[0];
  }

  get speed() {
    return this.#setup.speeds[this.#speed];
  }

  // What the one control for the hands does now, or null if the robot has none.
  get nextGrip() {
    const all = this.effectors;
    if (all.some(({ holding, grip }) => holding || grip > 0.5)) return "Let go";
    if (this.#link.state.holds_with?.length) return "Hold";
    return all.some(({ grip }) => grip !== null) ? "Grip" : null;
  }

  choose(index) {
    if (!this.effectors[index]) return;
    // What was meant for one effector must not move the next.
    for (const binding of this.#held.keys()) if (!binding.walks) this.#held.delete(binding);
    this.#reading = null;
    this.#update();
    this.chosenIndex = index;
  }

  act(action) {
    const link = this.#link, chosen = this.chosen;
    if (action in this.#local) return this.#local[action]();
    if (action === "stop") return link.stop();
    if (!chosen) return;
    switch (action) {
      case "add":
      case "on_touch":
      case "grasp":
      case "remove":
        return link.order({ effector: chosen.name, contact: action });
      case "release":
        for (const { name, role, phase } of this.effectors) {
          if (role === "hand" && phase === "free") link.order({ effector: name, release: true });
        }
        return;
      case "grip": {
        const next = this.nextGrip, grasps = this.effectors.filter(({ grasping }) => grasping);
        if (this.effectors.some(({ holding }) => holding)) return link.order({ hold: "off" });
        if (grasps.length) return grasps.forEach(({ name }) => link.order({ effector: name, contact: "remove" }));
        if (next === "Hold") return link.order({ hold: link.state.holds_with });
        const hands = chosen.grip === null ? this.effectors.filter(({ grip }) => grip !== null) : [chosen];
        const grip = Number(!hands.some((hand) => hand.grip > 0.5));
        return hands.forEach(({ name }) => link.order({ effector: name, grip, over: GRIP_TIME }));
      }
      case "home":
        this.#letGo();
        return link.order({ home: true });
      case "next":
        return this.choose((chosen.index + 1) % this.effectors.length);
      case "faster":
        return (this.#speed = Math.min(this.#speed + 1, this.#setup.speeds.length - 1));
      case "slower":
        return (this.#speed = Math.max(this.#speed - 1, 0));
      case "stick":
        return ([this.padWalks, this.#reading] = [!this.padWalks, null]);
    }
  }

  press(binding) {
    if (binding.action) return this.act(binding.action);
    if (!this.#link.canDrive) return;
    this.#link.resume();
    this.#held.set(binding, { down: performance.now(), up: Infinity });
    this.#update();
  }

  // Even the shortest press makes one small step.
  release(binding) {
    const times = this.#held.get(binding);
    if (times) times.up = times.down + 1000 * this.#setup.tap;
    this.#update();
  }

  #keyDown(event) {
    // These belong to the browser, which may keep the releases of the other keys from us too.
    if (event.ctrlKey || event.altKey || event.metaKey) {
      this.#held.clear();
      return this.#update();
    }
    const binding = this.#bindingOf(event), digit = /^Digit([1-9])$/.exec(event.code);
    if (!binding && !digit) return;
    event.preventDefault();
    if (event.repeat) return;
    binding ? this.press(binding) : this.choose(digit[1] - 1);
  }

  #keyUp(event) {
    const binding = this.#setup.bindings.find(({ code }) => code === event.code);
    if (!binding) return;
    event.preventDefault(); // or Space would also press the button that has the focus
    this.release(binding);
  }

  #bindingOf({ code, target }) {
    const forOthers = code.startsWith("Arrow") && target.closest?.("input, dialog");
    return forOthers ? undefined : this.#setup.bindings.find((binding) => binding.code === code);
  }

  #letGo() {
    this.#held.clear();
    this.#reading = null;
    this.#update();
  }

  #update() {
    const rates = { jog: Array(7).fill(0), walk: Array(3).fill(0) }, now = performance.now();
    const add = ({ walks, axis }, amount) => (rates[walks ? "walk" : "jog"][axis] += amount);
    this.#readPad(add);
    for (const [binding, { up }] of this.#held) {
      now < up ? add(binding, binding.sign) : this.#held.delete(binding);
    }
    if (!this.chosen) return this.#link.hold({});
    const { turn, pushPace, walkPace } = this.#setup, weight = this.#link.state.robot.weight;
    const [jog, walk] = [rates.jog, rates.walk].map((shares) =>
      shares.map((share) => this.speed * Math.min(Math.max(share, -1), 1)));
    const [vx, vy, turn_deg] = walk.map((rate, axis) => walkPace[axis] * rate);
    this.#link.hold({
      ...(jog.some(Boolean) && {
        effector: this.chosen.name,
        velocity: jog.slice(0, 3),
        angular_velocity: jog.slice(3, 6).map((rate) => turn * rate),
        push_rate: pushPace * weight * jog[6],
      }),
      ...(walk.some(Boolean) && { walk: [vx, vy], turn_deg }),
    });
  }

  #readPad(add) {
    const pads = connectedPads(), pad = pads.find(({ mapping }) => mapping === "standard");
    const before = this.#reading, { bindings, sticks, walkSticks, deadZone } = this.#setup;
    this.pad = pad ?? pads[0] ?? null;
    if (!pad) {
      this.#reading = null;
      if (before?.some(Boolean)) this.#link.stop(); // unplugged while in use
      return;
    }
    const raw = [0, 1, 2, 3].map((k) => pad.axes[k]).concat(pad.buttons.map(({ value }) => value));
    const now = raw.map((value) => pastDeadZone(value, deadZone));
    const pressed = (reading, button) => reading[PAD_AXES + button] > 0.5;
    const stopWasDown = this.#stopWasDown;
    this.#stopWasDown = pressed(now, bindings.find(({ action }) => action === "stop").pad);
    if (this.#stopWasDown && !stopWasDown) return this.#link.stop();
    // All but its stop needs the focus, and must be seen at rest before it is obeyed.
    const obeyed = !this.#stopWasDown && document.hasFocus() && this.#link.canDrive && (before || !now.some(Boolean));
    this.#reading = obeyed ? now : null;
    if (!obeyed) return;
    for (const { pad: button, action } of bindings) {
      if (action && button !== null && pressed(now, button) && !pressed(before, button)) this.act(action);
    }
    if (!this.#reading) return; // an action has let go of it
    const move = (binding, input, sign) => {
      if (!now[input]) return;
      if (!before[input]) this.#link.resume();
      add(binding, sign * now[input]);
    };
    for (const binding of bindings) {
      if (!binding.action && binding.pad !== null) move(binding, PAD_AXES + binding.pad, binding.sign);
    }
    for (const [stick, axis] of sticks) {
      const walking = this.padWalks && walkSticks.find(([other]) => other === stick);
      move({ walks: Boolean(walking), axis: walking ? walking[1] : axis }, stick, -1);
    }
  }
}

function connectedPads() {
  try {
    return [...navigator.getGamepads()].filter((pad) => pad?.connected);
  } catch {
    return []; // the browser offers none without HTTPS, or to a frame that was not allowed them
  }
}

// In hundredths, since a reading trembles. What is no reading at all counts as rest.
export function pastDeadZone(value, zone) {
  if (!(Math.abs(value) <= 1)) return 0;
  return Math.round((100 * Math.sign(value) * Math.max(Math.abs(value) - zone, 0)) / (1 - zone)) / 100;
}
