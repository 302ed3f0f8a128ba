// Fills the help with the keys and the colours, from the tables that are in force.

import { byId, make } from "./dom.js";

const BUTTONS = ["A", "B", "X", "Y", "LB", "RB", "LT", "RT", "Back", "Start", "left stick's click",
  "right stick's click", "d-pad up", "d-pad down", "d-pad left", "d-pad right", "the middle button"];

export function fillHelp({ bindings, colours }) {
  // The two ways along an axis share a row.
  const rows = new Map([["choose", [{ key: "1 to 9", label: "choose an effector", pad: null }]]]);
  for (const binding of bindings) {
    const row = binding.action || `${binding.walks} ${binding.axis}`;
    rows.set(row, [...(rows.get(row) ?? []), binding]);
  }
  const entries = [...rows.values()].flatMap((row) => {
    const buttons = row.filter(({ pad }) => pad !== null).map(({ pad }) => BUTTONS[pad]).join(", ");
    const meaning = row.map(({ label }) => label).join(", ") + (buttons && ` [${buttons}]`);
    return [make("dt", {}, row.map(({ key }) => key).join(" ")), make("dd", {}, meaning)];
  });
  const sticks = "The left stick moves along x and y. The right one moves along z, and yaws.";
  byId("keys").append(make("h3", {}, "Keys [and gamepad]"), make("dl", {}, ...entries), make("p", {}, sticks));
  for (const [name, colour] of Object.entries(colours)) {
    const dot = make("span", { className: "dot" });
    dot.style.background = colour;
    byId("legend").append(make("li", {}, dot, name));
  }
}
