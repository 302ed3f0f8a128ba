// The page's link and controls, with a clock, sockets and a gamepad that belong to the test.
async () => {
  const setup = await (await fetch("setup.json")).json();
  const timers = [], sockets = {};
  let now = 0, sent = [];
  const pad = { connected: true, mapping: "standard", axes: [0, 0, 0, 0], buttons: Array.from({ length: 17 }, () => ({ value: 0 })) };
  const modules = await Promise.all(["link", "controls", "walkpad"].map((name) => import(`/${name}.js`)));
  const { Link, Controls, fillWalkPad } = Object.assign({}, ...modules);
  performance.now = () => now;
  window.setInterval = (act, period) => timers.push({ act, period });
  navigator.getGamepads = () => [pad];
  document.hasFocus = () => true;
  Element.prototype.setPointerCapture = () => {};
  window.WebSocket = class {
    static OPEN = 1;
    readyState = 1;
    constructor(url) { sockets[url.pathname.slice(1)] = this; }
    send(text) { sent.push([now, text]); }
  };
  const controls = new Controls(new Link(), setup, {});
  fillWalkPad(document.body, controls, setup);
  controls.act("stick"); // the left one walks, and the right one moves the hand
  for (const socket of Object.values(sockets)) socket.onopen();
  const deeds = {
    key: (code, down) => dispatchEvent(new KeyboardEvent(down ? "keydown" : "keyup", { code })),
    pad: (k, down) => document.querySelectorAll("button")[k].dispatchEvent(
      new PointerEvent(down ? "pointerdown" : "pointerup", { pointerId: k, bubbles: true })),
    stick: (k, down) => (pad.axes[k] = -down),
    button: (k, down) => (pad.buttons[k].value = Number(down)),
    message: (path, message) => sockets[path].onmessage({ data: JSON.stringify(message) }),
  };
  // Plays events of [ms, deed, ...arguments] up to the time `end`, and returns what the page sent.
  window.play = (events, end) => {
    sent = [];
    for (; now < end; now++) {
      for (const [at, deed, ...rest] of events) if (at === now) deeds[deed](...rest);
      for (const { act, period } of timers) if (now % period === 0) act();
    }
    return sent;
  };
}
