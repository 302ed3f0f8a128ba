// The panel beside the scene.

import { byId, list, make, spans, spoken, write } from "./dom.js";

const PAUSED = 2000; // ms without news, after which the robot counts as not running
const SLIDER_ROOM = 1.5; // times the largest push, since the robot can lean to push more
const PHASES = { seeking: "moving until it touches", probing: "feeling for the surface", contact: "in contact" };

const newtons = (force) => `${Math.round(force) || 0} N`;

function doing({ stepping, released, push, refused, phase, message }) {
  if (push !== null) return `pushing ${newtons(push)}`;
  if (stepping || released) return stepping ? "on its way" : "follows the body";
  return refused ? PHASES[phase] ?? spoken(phase) : message;
}

export class Panel {
  #link;
  #controls;
  #colours;
  #asked = null; // the host's button that waits for a yes
  #slider = "idle"; // or "held", or "dropped" from a stop until it is let go

  constructor(link, controls, setup) {
    [this.#link, this.#controls, this.#colours] = [link, controls, setup.colours];
    byId("stop").addEventListener("pointerdown", () => link.stop());
    byId("stop").addEventListener("click", (event) => event.detail || link.stop()); // by Enter
    for (const button of document.querySelectorAll("[data-action]")) {
      button.addEventListener("click", () => controls.act(button.dataset.action));
    }
    this.#wireSlider(byId("push"));
    byId("question").addEventListener("close", ({ target }) => {
      if (target.returnValue === "yes") link.send({ button: this.#asked });
    });
  }

  draw() {
    const link = this.#link, state = link.state, now = performance.now();
    const running = link.online && now - link.stateAt < PAUSED;
    write(byId("robot"), state.robot?.name ?? "seiko-drake");
    const rate = running && state.rate ? `${state.rate.toFixed(2)} × real time` : "";
    write(byId("rate"), running || !link.online ? rate : "not running", running && state.rate > 0.95 ? "" : "slow");
    write(byId("role"), ...this.#role());
    write(byId("status"), state.status ?? "");
    byId("status").hidden = !state.status;
    byId("stop").classList.toggle("stopped", Boolean(state.stopped));
    write(byId("gait"), state.legs ? `Legs: ${state.legs}` : "");
    write(byId("speed"), `Speed of the keys: ${this.#controls.speed} m/s`);
    list(byId("readouts"), state.readouts ?? [], () => make("div", {}, ...spans("label", "")), (row, readout) => {
      write(row.firstChild, readout.label);
      write(row.lastChild, readout.text, readout.level);
    });
    this.#drawEffectors();
    this.#drawPush();
    this.#drawMargins(Object.entries(state.margins ?? {}));
    this.#drawPad();
    const press = (event) => this.#press(event.target.textContent);
    const buttons = (state.buttons ?? []).filter((label) => !state.ending?.choices.includes(label));
    list(byId("host-buttons"), buttons, () => make("button", { className: "drives", onclick: press }), write);
    for (const button of document.querySelectorAll(".drives")) button.disabled = !link.canDrive;
    byId("grip").hidden = !this.#controls.nextGrip;
    write(byId("grip"), this.#controls.nextGrip ?? "");
    byId("grasp").hidden = (this.#controls.chosen?.grip ?? null) === null;
    byId("stop").disabled = !link.socket;
    if (!link.canDrive) byId("question").close();
    byId("tip").hidden = !link.canDrive || state.driver !== null;
  }

  #role() {
    const link = this.#link;
    if (link.state.closed || (link.online && link.state.ending)) return ["The drive has ended", ""];
    if (link.lost) return ["No connection", "warning"];
    if (!link.online) return ["No connection. Trying again…", "warning"];
    if (!link.hasToken) return ["Watching only: this address has no token", "warning"];
    if (link.failures > 1) return ["Watching only: the token is not this run's", "warning"];
    if (!link.socket) return ["Connecting…", ""];
    if (!link.state.robot) return ["Waiting for the robot to balance", ""];
    if (link.driving) return ["You are driving", "driving"];
    if (link.state.driver) return ["Another client is driving. You can stop it.", "warning"];
    return [document.hasFocus() ? "Ready to drive" : "Click the page to drive", ""];
  }

  // The question is not modal, so that the stop button stays in reach.
  #press(label) {
    const { confirm = {} } = this.#link.state, dialog = byId("question");
    if (!Object.hasOwn(confirm, label)) return this.#link.send({ button: label });
    [this.#asked, dialog.returnValue] = [label, ""];
    write(byId("question-text"), confirm[label]);
    write(byId("question-yes"), label);
    dialog.show();
  }

  #drawEffectors() {
    const controls = this.#controls, chosen = controls.chosen;
    const create = (k) =>
      make("button", { role: "radio", onclick: () => controls.choose(k) }, ...spans("key", "dot", "name", "message", "force"));
    list(byId("effectors"), controls.effectors, create, (button, effector) => {
      const [key, dot, name, message, force] = button.children, { index, phase, refusal_stands: refused } = effector;
      const text = refused ? effector.message : doing(effector);
      button.ariaChecked = index === chosen.index;
      button.title = `${spoken(effector.name)}: ${text}`;
      dot.style.background = this.#colours[{ free: "free", contact: "in contact" }[phase] ?? "switching"];
      write(key, index < 9 ? String(index + 1) : "");
      write(name, spoken(effector.name));
      write(message, text, refused ? "message refused" : effector.push === null ? "message" : "message pushing");
      write(force, phase === "free" && !effector.holding ? "" : newtons(effector.force));
    });
  }

  #wireSlider(slider) {
    const link = this.#link, push = (force) => ({ effector: this.#controls.chosen.name, push: force });
    slider.addEventListener("pointerdown", () => {
      this.#slider = "held";
      if (!slider.disabled) link.resume();
    });
    slider.addEventListener("input", () => {
      if (this.#slider === "idle") link.resume(); // by a key
      if (this.#slider !== "dropped") link.send(push(slider.valueAsNumber));
    });
    for (const name of ["pointerup", "pointercancel"]) {
      addEventListener(name, () => {
        if (this.#slider !== "idle") slider.blur(); // the arrow keys walk again
        this.#slider = "idle";
      });
    }
    this.#link.addEventListener("letgo", () => this.#slider === "held" && (this.#slider = "dropped"));
    byId("push-off").addEventListener("click", () => link.order(push("off")));
  }

  #drawPush() {
    const slider = byId("push"), { phase, push, force, grasping, most_push: most } = this.#controls.chosen ?? {};
    const bears = phase === "contact", pushes = bears && push !== null, known = bears && most !== null;
    slider.disabled = !bears || !this.#link.canDrive;
    byId("push-off").disabled = slider.disabled || !pushes;
    if (this.#slider === "idle") {
      const range = known ? Math.max(SLIDER_ROOM * most, push ?? 0, 1) : this.#link.state.robot?.weight ?? 1;
      const unit = 10 ** Math.floor(Math.log10(range)) / 2; // so that the scale seldom changes
      slider.max = Math.ceil(range / unit) * unit;
      slider.min = grasping ? -slider.max : 0;
      slider.value = bears ? push ?? force : 0;
    }
    slider.style.setProperty("--most", `${known ? (100 * (most - slider.min)) / (slider.max - slider.min) : 0}%`);
    write(byId("push-text"), pushes ? `Push: ${newtons(push)}` : bears ? "Push: off" : "Push: needs a contact");
    write(byId("push-most"), known ? `at most ${newtons(most)} in this posture` : "");
  }

  #drawMargins(margins) {
    const create = () =>
      make("div", {}, make("span"), make("meter", { low: 0.1, high: 0.25, optimum: 1 }), ...spans("left", "at"));
    list(byId("margins"), margins, create, (row, [kind, { left, at, label }]) => {
      const [name, meter, number, place] = row.children;
      meter.value = left;
      meter.ariaLabel = kind;
      write(name, kind);
      write(number, `${Math.round(100 * left)}%`);
      write(place, label);
      place.title = at;
    });
  }

  #drawPad() {
    const { pad, padWalks } = this.#controls, line = byId("gamepad");
    line.hidden = !pad;
    if (pad?.mapping === "standard") write(line, `Gamepad: ${pad.id}${padWalks ? ". The left stick walks." : ""}`, "");
    else if (pad) write(line, `Gamepad ignored, as its layout is not the standard one: ${pad.id}`, "warning");
  }
}
