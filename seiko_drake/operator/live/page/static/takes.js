// Takes, with one key or button: a press starts one, the next keeps it, and a long one discards it.

import { make, write } from "./dom.js";

const POLL = 20; // ms
const LONG_PRESS = 40; // polls, not ms: a page that hangs for a moment must not discard a take

export class Takes {
  #link;
  #binding;
  #keyDown = false;
  #badge = make("p", { id: "take", hidden: true });

  constructor(parent, link, { bindings }) {
    [this.#link, this.#binding] = [link, bindings.find(({ action }) => action === "take")];
    for (const type of ["keydown", "keyup", "blur"]) {
      const concerns = ({ code }) => type === "blur" || code === this.#binding.code;
      addEventListener(type, (event) => concerns(event) && (this.#keyDown = type === "keydown"));
    }
    parent.append(this.#badge);
    link.addEventListener("state", () => {
      const take = link.state.take;
      this.#badge.hidden = !take;
      if (take) write(this.#badge, take.text, take.active ? "active" : "");
    });
  }

  // `isDown()` says whether the button that was pressed is still down.
  press(isDown = () => this.#keyDown || this.#padDown()) {
    const link = this.#link, take = link.state.take;
    if (!take) return link.dispatchEvent(new CustomEvent("refused", { detail: "takes need a log; start with --log F.npz" }));
    if (!take.active) return link.send({ button: "take" });
    let polls = 0;
    const timer = setInterval(() => {
      const down = isDown();
      if (down && ++polls < LONG_PRESS) return;
      clearInterval(timer);
      link.send({ button: down ? "discard the take" : "take" });
    }, POLL);
  }

  #padDown() {
    return [...(navigator.getGamepads?.() ?? [])].some((pad) => pad?.buttons[this.#binding.pad]?.value > 0.5);
  }
}
