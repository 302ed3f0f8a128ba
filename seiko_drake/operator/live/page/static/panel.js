// The panel. All that it shows goes in as text, never as markup.

import { spoken } from "./clicks.js";

const ERROR_TIME = 4000; // ms for which the answer to a refused order is shown
const PAUSED = 2000; // ms without news, after which the robot counts as not running
const SLIDER_ROOM = 1.5; // times the largest push, since the robot can lean to push more
const WALK_PAD = { ArrowLeft: "↺", ArrowUp: "↑", ArrowRight: "↻", Comma: "←", ArrowDown: "↓", Period: "→" };

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function write(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined && element.className !== className) element.className = className;
}

// Keeps one child for each item. They are reused, or one could vanish in the middle of a click.
function list(parent, items, create, update) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  items.forEach((item, k) => update(parent.children[k] ?? parent.appendChild(create(k)), item));
}

const spans = (...names) => names.map((className) => make("span", { className }));
const newtons = (force) => `${Math.round(force) || 0} N`;

export class Panel {
  #link;
  #controls;
  #colours;
  #error = { text: "", at: -Infinity };
  #slider = "idle"; // or "held", or "dropped" from a stop until it is let go

  constructor(link, controls, setup) {
    [this.#link, this.#controls, this.#colours] = [link, controls, setup.colours];
    link.addEventListener("refused", ({ detail }) => (this.#error = { text: detail, at: performance.now() }));
    byId("stop").addEventListener("pointerdown", () => link.stop());
    byId("stop").addEventListener("click", (event) => event.detail || link.stop()); // by Enter
    for (const button of document.querySelectorAll("[data-action]")) {
      button.addEventListener("click", () => controls.act(button.dataset.action));
    }
    this.#wireSlider(byId("push"));
    for (const [code, sign] of Object.entries(WALK_PAD)) {
      const binding = setup.bindings.find((one) => one.code === code);
      const button = make("button", { className: "drives", title: binding.label, ariaLabel: binding.label }, sign);
      button.addEventListener("pointerdown", (event) => {
        button.setPointerCapture(event.pointerId);
        if (!event.button) controls.press(binding);
      });
      button.addEventListener("lostpointercapture", () => controls.release(binding));
      button.addEventListener("contextmenu", (event) => event.preventDefault()); // a long touch
      byId("walk-pad").append(button);
    }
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
    write(byId("gait"), state.walk ? `Legs: ${state.walk}` : "");
    write(byId("speed"), `Speed of the keys: ${this.#controls.speed} m/s`);
    list(byId("readouts"), state.readouts ?? [], () => make("div", {}, ...spans("label", "")), (row, readout) => {
      write(row.firstChild, readout.label);
      write(row.lastChild, readout.text, readout.level);
    });
    this.#drawAlerts(now);
    this.#drawEffectors();
    this.#drawPush();
    this.#drawMargins(Object.entries(state.margins ?? {}));
    this.#drawPad();
    const press = (event) => link.send({ button: event.target.textContent });
    list(byId("host-buttons"), state.buttons ?? [], () => make("button", { className: "drives", onclick: press }), write);
    for (const button of document.querySelectorAll(".drives")) button.disabled = !link.socket;
    byId("tip").hidden = !link.socket || state.driver !== null;
  }

  #role() {
    const link = this.#link;
    if (!link.online) return ["No connection. Trying again…", "warning"];
    if (!link.hasToken) return ["Watching only: this address has no token", "warning"];
    if (link.failures > 1) return ["Watching only: the token is not this run's", "warning"];
    if (!link.socket) return ["Connecting…", ""];
    if (!link.state.robot) return ["Waiting for the robot to balance", ""];
    if (link.driving) return ["You are driving", "driving"];
    if (link.state.driver) return ["Another client is driving. You can stop it.", "warning"];
    return [document.hasFocus() ? "Ready to drive" : "Click the page to drive", ""];
  }

  #drawAlerts(now) {
    const { online, state } = this.#link, { text, at } = this.#error;
    const alerts = online ? [...(state.alerts ?? [])] : [{ text: "No connection to the robot", level: "alarm" }];
    for (const { label, text, level } of (online && state.readouts) || []) {
      if (level !== "ok") alerts.unshift({ text: `${label}: ${text}`, level });
    }
    if (now - at < ERROR_TIME && !alerts.some((alert) => alert.text === text)) alerts.unshift({ text, level: "alarm" });
    list(byId("alerts"), alerts, () => make("li"), (item, alert) => write(item, alert.text, alert.level));
  }

  #drawEffectors() {
    const controls = this.#controls, chosen = controls.chosen;
    const create = (k) =>
      make("button", { role: "radio", onclick: () => controls.choose(k) }, ...spans("key", "dot", "name", "message", "force"));
    list(byId("effectors"), controls.effectors, create, (button, effector) => {
      const [key, dot, name, message, force] = button.children, { index, phase, refused } = effector;
      const text = effector.stepping ? "on its way" : effector.released ? "follows the body" : effector.message;
      button.ariaChecked = index === chosen.index;
      button.title = `${spoken(effector.name)}: ${effector.message}`;
      dot.style.background = this.#colours[{ free: "free", contact: "in contact" }[phase] ?? "switching"];
      write(key, index < 9 ? String(index + 1) : "");
      write(name, spoken(effector.name));
      write(message, refused ? effector.message : text, refused ? "message refused" : "message");
      write(force, phase === "free" ? "" : newtons(effector.force));
    });
  }

  #wireSlider(slider) {
    const push = (force) => this.#link.order({ effector: this.#controls.chosen.name, push: force });
    slider.addEventListener("pointerdown", () => (this.#slider = "held"));
    slider.addEventListener("input", () => this.#slider !== "dropped" && push(slider.valueAsNumber));
    for (const name of ["pointerup", "pointercancel"]) {
      addEventListener(name, () => {
        if (this.#slider !== "idle") slider.blur(); // the arrow keys walk again
        this.#slider = "idle";
      });
    }
    this.#link.addEventListener("letgo", () => this.#slider === "held" && (this.#slider = "dropped"));
    byId("push-off").addEventListener("click", () => push("off"));
  }

  #drawPush() {
    const slider = byId("push"), { phase, push, force, most_push: most } = this.#controls.chosen ?? {};
    const bears = phase === "contact", pushes = bears && push !== null, known = bears && most !== null;
    slider.disabled = !bears || !this.#link.socket;
    byId("push-off").disabled = slider.disabled || !pushes;
    if (this.#slider === "idle") {
      const range = known ? Math.max(SLIDER_ROOM * most, push ?? 0, 1) : this.#link.state.robot?.weight ?? 1;
      const unit = 10 ** Math.floor(Math.log10(range)) / 2; // so that the scale seldom changes
      slider.max = Math.ceil(range / unit) * unit;
      slider.value = bears ? push ?? force : 0;
    }
    slider.style.setProperty("--most", `${known ? (100 * most) / slider.max : 0}%`);
    write(byId("push-text"), pushes ? `Push: ${newtons(push)}` : bears ? "Push: off" : "Push: needs a contact");
    write(byId("push-most"), known ? `at most ${newtons(most)} in this posture` : "");
  }

  #drawMargins(margins) {
    const create = () =>
      make("div", {}, make("span"), make("meter", { low: 0.1, high: 0.25, optimum: 1 }), ...spans("left", "at"));
    list(byId("margins"), margins, create, (row, [kind, { left, at }]) => {
      const [name, meter, number, place] = row.children;
      meter.value = left;
      meter.ariaLabel = kind;
      write(name, kind);
      write(number, `${Math.round(100 * left)}%`);
      write(place, (place.title = at));
    });
  }

  #drawPad() {
    const { pad, padWalks } = this.#controls, line = byId("gamepad");
    line.hidden = !pad;
    if (pad?.mapping === "standard") write(line, `Gamepad: ${pad.id}${padWalks ? ". The left stick walks." : ""}`, "");
    else if (pad) write(line, `Gamepad ignored, as its layout is not the standard one: ${pad.id}`, "warning");
  }
}
