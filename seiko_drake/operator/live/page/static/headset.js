// A WebXR session: it sends the operator's head and hands down the channel, at every frame.

import { HeadsetInput } from "./headset_input.js";
import { HeadsetView } from "./headset_view.js";
import { byId, write } from "./dom.js";

const LIMIT_PULSE = [0.25, 80], TOUCH_PULSE = [0.9, 120]; // intensity, and ms
const SHORT = 0.03; // m from its target, beyond which a hand is the one that a limit holds back
const NOT_DRIVING = /^(the robot|another client|dropped: the robot)/; // how such errors begin

export class Headset {
  session = null;
  view = null;
  #link;
  #viewer;
  #banner;
  #input;
  #live = false; // something has been pressed since the last stop
  #touching = {};
  #quietUntil = 0;

  constructor(link, viewer, banner, takes) {
    [this.#link, this.#viewer, this.#banner] = [link, viewer, banner];
    this.#input = new HeadsetInput({
      press: () => {
        link.resume();
        this.#live = link.canDrive;
      },
      stop: () => link.stop(),
      take: () => takes.press(() => this.#input.isDown("left click")),
      view: () => this.view.toggle(),
    });
    link.addEventListener("letgo", () => this.#letGo());
    link.addEventListener("refused", ({ detail }) => NOT_DRIVING.test(detail) && this.#letGo());
    link.addEventListener("state", () => this.session && this.#vibrate());
    byId("enter-vr").addEventListener("click", () => (this.session ? this.session.end() : this.#enter()));
    navigator.xr?.addEventListener("devicechange", () => this.#offer());
    this.#offer();
  }

  async #offer() {
    const supported = await navigator.xr?.isSessionSupported("immersive-vr").catch(() => false);
    const why = isSecureContext ? "This browser has found no headset" : "A headset needs HTTPS: start with --tls";
    Object.assign(byId("enter-vr"), { disabled: !supported, title: supported ? "" : why });
  }

  async #enter() {
    let session;
    try {
      const features = { requiredFeatures: ["local-floor"], optionalFeatures: ["hand-tracking"] };
      session = this.session = await navigator.xr.requestSession("immersive-vr", features);
      session.addEventListener("end", () => this.#end());
      // The headset has come off, or the system's menu has taken the controllers.
      session.addEventListener("visibilitychange", () => session.visibilityState !== "visible" && this.#link.leave());
      this.#letGo();
      this.view ??= new HeadsetView(this.#viewer);
      const space = await this.view.begin(session, (frame, space) => this.#frame(frame, space));
      space.addEventListener("reset", () => {
        this.#link.leave(); // the room has a new origin
        this.view.recentre();
      });
      write(byId("enter-vr"), "Leave VR");
    } catch (error) {
      this.#banner.complain(`VR could not start: ${error.message}`);
      session?.end();
    }
  }

  #end() {
    this.session = null;
    this.#link.leave();
    this.view?.end();
    write(byId("enter-vr"), "Enter VR");
  }

  #letGo() {
    this.#live = false;
    this.#input.letGo();
  }

  #frame(frame, space) {
    const link = this.#link, { robot, headset } = link.state;
    if (frame.session.visibilityState !== "visible" || !headset) return;
    const person = this.#input.read(frame, space, robot.height);
    if (person.head) this.view.follow(person, link.state, this.#live);
    if (this.#live) link.send({ person: { ...person, forward_deg: this.view.forward } });
    this.view.tell(this.#banner.lines(), this.#hint(person));
  }

  #hint(person) {
    if (!this.#link.canDrive) return "Watching only";
    if (person.left_hand.clutch || person.right_hand.clutch) return "";
    return this.#input.bare ? "Pinch to take a hand" : "Squeeze to take a hand. B or Y stops";
  }

  // A knock when a hand touches something, and a hum in the hands that a limit holds back.
  #vibrate() {
    const { effectors, headset, headline } = this.#link.state, now = performance.now();
    for (const { handedness: side, gamepad } of this.session.inputSources) {
      const name = headset?.hands[side], { touching, target, position } = effectors?.[name] ?? {};
      const motor = gamepad?.hapticActuators?.[0];
      const short = target && Math.hypot(...position.map((x, k) => x - target.position[k])) > SHORT;
      if (touching && this.#touching[side] === false) {
        motor?.pulse(...TOUCH_PULSE);
        this.#quietUntil = now + TOUCH_PULSE[1];
      } else if (headline && short && this.#live && headset.following.includes(name) && now >= this.#quietUntil) {
        motor?.pulse(...LIMIT_PULSE);
      }
      this.#touching[side] = touching;
    }
  }
}
