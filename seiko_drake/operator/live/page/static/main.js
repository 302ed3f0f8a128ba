// The operator's page. It drives through the public channel, as any other client does.

import { Banner } from "./banner.js";
import { CameraView } from "./camera.js";
import { Clicks } from "./clicks.js";
import { Controls } from "./controls.js";
import { byId } from "./dom.js";
import { Handles } from "./handles.js";
import { Headset } from "./headset.js";
import { fillHelp } from "./help.js";
import { Link } from "./link.js";
import { Panel } from "./panel.js";
import { Takes } from "./takes.js";
import { View } from "./view.js";
import { fillWalkPad } from "./walkpad.js";

const PANEL_PERIOD = 60; // ms, about that of the states

const setup = await (await fetch("setup.json")).json();
const view = new View(byId("scene")), link = new Link(), help = byId("help");
const takes = new Takes(byId("corner"), link, setup), camera = new CameraView(byId("corner"), window.viewer, link);
const controls = new Controls(link, setup, {
  ghost: () => view.toggleGhost(),
  take: () => takes.press(),
  camera: () => camera.next(),
  help: () => (help.open ? help.close() : help.show()),
});
const handles = new Handles(byId("overlay"), view, link, controls);
const clicks = new Clicks(byId("scene"), byId("overlay"), byId("hint"), view, link, controls, handles);
const panel = new Panel(link, controls, setup), banner = new Banner(link);
const headset = new Headset(link, window.viewer, banner, takes);
fillWalkPad(byId("walk-pad"), controls, setup);
fillHelp(setup);
addEventListener("keydown", ({ code }) => code === "Escape" && [help, byId("question")].forEach((one) => one.close()));

link.addEventListener("state", () => view.follow(link.state));
setInterval(() => {
  panel.draw();
  banner.draw();
  clicks.draw();
  handles.draw();
}, PANEL_PERIOD);
requestAnimationFrame(function frame() {
  requestAnimationFrame(frame);
  if (headset.session) return; // the headset needs the whole GPU
  if (view.paint() || handles.dragging) handles.draw();
  camera.paint();
});
window.page = { link, view, controls, handles, takes, headset }; // for the browser's console
