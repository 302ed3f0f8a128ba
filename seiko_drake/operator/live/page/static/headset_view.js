// What a headset shows: the scene from the robot's head or from behind it, and a small panel.
//
// The room is scaled to the robot, and carried along with it. A quick motion of the head moves the
// view as in life. A lasting one does not, so that the view stays with the robot.

import { Quaternion, Vector3, vector } from "./view.js";

const { CanvasTexture, Color, Group, Mesh, MeshBasicMaterial, PerspectiveCamera, PlaneGeometry, SphereGeometry } = MeshCat.THREE;

const UP = new Vector3(0, 0, 1);
const ROOM_FROM_XR = new Quaternion(0.5, -0.5, -0.5, 0.5);
const BEHIND = new Vector3(-2, 0, 0.4); // from the robot's eye, in heights of its centre of mass
const FOLLOW_TIME = 0.25, RECENTRE_TIME = 1; // s
const PANEL = { width: 1024, line: 56, lines: 5, metres: 0.8, place: [0, -0.42, -1] };
const SKY = new Color("#c9d0e2");
const INK = { alarm: "#ff8f85", warning: "#ffbe3d", headline: "#ffbe3d", hint: "#9aa6b8" };

const radians = (degrees) => (degrees * Math.PI) / 180;
const wrapped = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

export class HeadsetView {
  behind = false;
  forward = 0; // where in the room the robot's forward is, in degrees
  lines = []; // on the panel
  camera = new PerspectiveCamera(90, 1, 0.04, 200);
  #scene;
  #renderer;
  #rig = new Group(); // WebXR's space in the world
  #room = new Group();
  #hands;
  #panel;
  #now = null; // the room's `yaw` in the world, the `eye` there, the `head` in the room, and `at`

  // The renderer is its own, since the page's may be a painter.
  constructor(viewer) {
    this.#scene = viewer.scene;
    this.#renderer = new MeshCat.THREE.WebGLRenderer({ antialias: true });
    this.#renderer.toneMapping = viewer.renderer.toneMapping;
    this.#renderer.xr.enabled = true;
    this.#renderer.xr.setReferenceSpaceType("local-floor");
    const canvas = Object.assign(document.createElement("canvas"), { width: PANEL.width, height: PANEL.line * PANEL.lines });
    const map = Object.assign(new CanvasTexture(canvas), { colorSpace: "srgb" });
    const material = new MeshBasicMaterial({ map, transparent: true, depthTest: false, toneMapped: false });
    this.#panel = new Mesh(new PlaneGeometry(PANEL.metres, (PANEL.metres * canvas.height) / canvas.width), material);
    this.#panel.position.set(...PANEL.place);
    this.#panel.renderOrder = 1e6;
    this.#hands = ["left_hand", "right_hand"].map((name) =>
      Object.assign(new Mesh(new SphereGeometry(0.015), new MeshBasicMaterial()), { name }));
    this.#room.quaternion.copy(ROOM_FROM_XR).invert();
    this.#rig.add(this.camera.add(this.#panel), this.#room.add(...this.#hands));
  }

  // Calls `onFrame` before each picture. Returns the session's reference space.
  async begin(session, onFrame) {
    const renderer = this.#renderer;
    this.recentre();
    await renderer.xr.setSession(session);
    this.#scene.add(this.#rig);
    renderer.xr.setAnimationLoop((_, frame) => {
      onFrame(frame, renderer.xr.getReferenceSpace());
      const scene = this.#scene, { background } = scene;
      scene.background = SKY;
      renderer.render(scene, this.camera);
      scene.background = background;
    });
    return renderer.xr.getReferenceSpace();
  }

  end() {
    this.#scene.remove(this.#rig);
  }

  // Wherever the operator looks next is the robot's forward.
  recentre() {
    this.#now = null;
  }

  toggle() {
    this.behind = !this.behind;
    if (this.#now) this.#now.eye = null; // a cut, since a flight would make one sick
  }

  follow(person, { headset, robot }, live) {
    const { head } = person, [w, x, y, z] = head.quaternion, at = performance.now(), heading = radians(headset.yaw_deg);
    if (!this.#now) {
      this.forward = (Math.atan2(2 * (w * z - x * y), 1 - 2 * (x * x + z * z)) * 180) / Math.PI;
      this.#now = { yaw: heading - radians(this.forward), head: vector(head.position), at };
    }
    // While the robot follows, the room is turned as the hands' motions are.
    if (live && headset.room_yaw_deg !== null) this.forward = (headset.yaw_deg - headset.room_yaw_deg) % 360;
    const now = this.#now, share = (time) => 1 - Math.exp((now.at - at) / (1000 * time));
    const eye = vector(headset.eye);
    if (this.behind) eye.addScaledVector(BEHIND.clone().applyAxisAngle(UP, heading), robot.height);
    now.yaw += share(FOLLOW_TIME) * wrapped(heading - radians(this.forward) - now.yaw);
    (now.eye ??= eye).lerp(eye, share(FOLLOW_TIME));
    now.head.lerp(vector(head.position), share(RECENTRE_TIME));
    now.at = at;
    this.#rig.scale.setScalar(headset.scale);
    this.#rig.quaternion.setFromAxisAngle(UP, now.yaw).multiply(ROOM_FROM_XR);
    this.#rig.position.copy(now.eye).addScaledVector(now.head.clone().applyAxisAngle(UP, now.yaw), -headset.scale);
    for (const ball of this.#hands) {
      const { position, clutch } = person[ball.name];
      ball.visible = Boolean(position);
      if (position) ball.position.set(...position);
      ball.material.color.set(clutch && live ? "#38c968" : "#e9edf3");
    }
  }

  tell(alerts, hint) {
    const lines = [...alerts.slice(0, PANEL.lines - 1), ...(hint ? [{ text: hint, level: "hint" }] : [])];
    if (JSON.stringify(lines) === JSON.stringify(this.lines)) return;
    this.lines = lines;
    const { map } = this.#panel.material, pen = map.image.getContext("2d"), { width, line } = PANEL;
    pen.clearRect(0, 0, width, map.image.height);
    Object.assign(pen, { font: `${0.6 * line}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    lines.forEach(({ text, level }, k) => {
      const length = Math.min(pen.measureText(text).width + line / 2, width);
      pen.fillStyle = "#171c25e0";
      pen.fillRect((width - length) / 2, k * line + 2, length, line - 4);
      pen.fillStyle = INK[level] ?? "#e9edf3";
      pen.fillText(text, width / 2, (k + 0.5) * line, width - line / 2);
    });
    map.needsUpdate = true;
  }
}
