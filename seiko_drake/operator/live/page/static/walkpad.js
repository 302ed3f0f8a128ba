// The buttons over the scene that walk while they are held.

import { make } from "./dom.js";

const SIGNS = { ArrowLeft: "↺", ArrowUp: "↑", ArrowRight: "↻", Comma: "←", ArrowDown: "↓", Period: "→" };

export function fillWalkPad(element, controls, { bindings }) {
  for (const [code, sign] of Object.entries(SIGNS)) {
    const binding = { ...bindings.find((one) => one.code === code) }; // held apart from its key
    const button = make("button", { className: "drives", title: binding.label, ariaLabel: binding.label }, sign);
    let pointer = null;
    button.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      button.setPointerCapture((pointer = event.pointerId));
      controls.press(binding);
    });
    // At the window, since a button that has been disabled meanwhile hears nothing.
    for (const name of ["pointerup", "pointercancel", "lostpointercapture"]) {
      addEventListener(name, (event) => event.pointerId === pointer && controls.release(binding), true);
    }
    button.addEventListener("contextmenu", (event) => event.preventDefault()); // a long touch
    element.append(button);
  }
}
