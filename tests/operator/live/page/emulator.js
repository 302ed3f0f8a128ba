// A Quest 3 by the emulator IWER, whose frames and clock belong to the caller of `play`.
(() => {
  const device = (window.device = new IWER.XRDevice(IWER.metaQuest3));
  device.installRuntime({ forceInstall: true });
  const waiting = new Map();
  let now = 0, handles = 0;
  performance.now = () => now;
  window.requestAnimationFrame = (callback) => (waiting.set(++handles, callback), handles);
  window.cancelAnimationFrame = (handle) => waiting.delete(handle);
  // Without a GPU a picture takes seconds, so there is none until `draws` is set.
  for (const name of ["clear", "drawArrays", "drawElements", "blitFramebuffer"]) {
    const draw = WebGL2RenderingContext.prototype[name];
    WebGL2RenderingContext.prototype[name] = function (...rest) { if (window.draws) draw.apply(this, rest); };
  }
  window.pulses = [];
  window.sockets = {};
  window.WebSocket = class extends WebSocket {
    constructor(url) { super(url); sockets[url.pathname] = this; }
  };
  for (const [side, { inputSource }] of Object.entries(device.controllers)) {
    inputSource.gamepad.hapticActuators[0].pulse = (intensity) => pulses.push([side, intensity]);
  }

  // Poses are in WebXR's axes: x to the right, y up, and z back.
  function set(thing, { position, quaternion, stick, pinch, guessed, ...rest }) {
    if (guessed !== undefined) thing.inputSource.gripSpace[IWER.P_SPACE].emulated = guessed;
    if (position) thing.position.set(...position);
    if (quaternion) thing.quaternion.set(...quaternion);
    if (stick) thing.updateAxes("thumbstick", ...stick);
    if (pinch !== undefined) thing.updatePinchValue(pinch);
    for (const [key, value] of Object.entries(rest)) key in thing ? (thing[key] = value) : thing.updateButtonValue(key, value);
  }

  // Each frame has the changes of `head`, `left` and `right`. `each` is called after it.
  window.play = (frames, period, each) => {
    for (const { head, ...sides } of frames) {
      if (head) set(device, head);
      const inputs = device.primaryInputMode === "hand" ? device.hands : device.controllers;
      for (const [side, changes] of Object.entries(sides)) set(inputs[side], changes);
      const due = [...waiting.values()];
      waiting.clear();
      now += period;
      for (const callback of due) callback(now);
      each?.();
    }
  };
})();
