// The scene alone, with Meshcat's own controls for its parts and for a replay.

import { Scene } from "./scene.js";

const scene = new Scene(document.getElementById("scene"));
scene.viewer.set_property(["Cameras", "default", "rotated", "<object>"], "position", [0.8, 1.3, 2.4]);
scene.viewer.set_camera_target([0, 0.6, 0]);
requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  scene.paint();
});
