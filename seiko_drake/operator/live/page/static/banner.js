// What stands over the scene: the alerts, and how the drive has ended.

import { byId, list, make, spoken, write } from "./dom.js";

const ERROR_TIME = 4000; // ms for which the answer to a refused order is shown, at most
const ABOUT_A_STOP = /^(the robot was stopped|dropped: a stop)/; // a stop explains itself

export class Banner {
  #link;
  #error = null;

  constructor(link) {
    this.#link = link;
    link.addEventListener("refused", ({ detail }) => {
      if (!ABOUT_A_STOP.test(detail)) this.complain(this.#plain(detail));
    });
    link.addEventListener("resume", () => (this.#error = null));
    link.addEventListener("state", () => this.#reviewError());
    byId("reload").addEventListener("click", () => location.reload());
  }

  complain(text) {
    this.#error = { text, at: performance.now() };
  }

  // What a headset's panel shows: all but the single limits, and a take under way.
  lines() {
    const ending = this.#ending(), take = this.#link.state.take;
    if (ending) return [{ text: ending.text, level: "alarm" }];
    return [...this.#alerts().filter(({ level }) => level !== "limit"), ...(take ? [{ text: take.text }] : [])];
  }

  draw() {
    const ending = this.#ending();
    list(byId("alerts"), ending ? [] : this.#alerts(), () => make("li"), (item, { text, level }) => write(item, text, level));
    byId("ending").hidden = !ending;
    if (!ending) return;
    const link = this.#link, press = (event) => link.send({ button: event.target.textContent });
    write(byId("ending-text"), ending.text);
    list(byId("saved"), Object.entries(ending.saved ?? {}), () => make("li"), (item, [what, path]) => write(item, `${what}: ${path}`));
    list(byId("choices"), (link.socket && ending.choices) || [], () => make("button", { onclick: press }), write);
    byId("closed").hidden = !link.state.closed;
    byId("reload").hidden = !link.lost || Boolean(link.state.closed);
  }

  #ending() {
    const { state, lost, online } = this.#link;
    if (state.closed) return state.ending ?? { text: state.status || "The drive has ended." };
    if (lost) return { ...state.ending, text: state.ending?.text ?? "The connection is lost. The robot stops by itself when its driver falls silent." };
    return online ? state.ending : null;
  }

  // Stops and refusals, then the one line on what holds the robot back, and the limits beneath it.
  #alerts() {
    const { online, state } = this.#link;
    if (!online) return [{ text: "No connection to the robot. Trying again…", level: "alarm" }];
    const readouts = (state.readouts ?? []).filter(({ level }) => level !== "ok");
    const all = state.alerts ?? [], isLimit = ({ level }) => level === "limit";
    const fresh = performance.now() - this.#error?.at < ERROR_TIME;
    return [
      ...readouts.map(({ label, text, level }) => ({ text: `${label}: ${text}`, level })),
      ...(fresh ? [{ text: this.#error.text, level: "alarm" }] : []),
      ...all.filter((alert) => !isLimit(alert)),
      ...(state.headline ? [{ text: state.headline, level: "headline" }] : []),
      ...all.filter(isLimit),
    ];
  }

  // An error that the state tells of too is left to the state, which knows when its cause has gone.
  #reviewError() {
    const { alerts = [], driver } = this.#link.state, text = this.#error?.text;
    const free = text?.startsWith("another client") && driver === null;
    if (free || alerts.some((alert) => alert.text === text)) this.#error = null;
  }

  // An error is worded for a program's author, with keys and the names as they are typed.
  #plain(error) {
    const names = Object.keys(this.#link.state.effectors ?? {});
    return names.reduce((text, name) => text.replaceAll(name, () => spoken(name)), error.replace(/^message[^:]*: /, ""));
  }
}
