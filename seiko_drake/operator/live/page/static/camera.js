// What one of the robot's cameras sees, in a corner of the page.
//
// It is the page's own scene, painted once more from the camera, so the robot's process does nothing for it.

import { make, write } from "./dom.js";

const { Matrix4, PerspectiveCamera } = MeshCat.THREE;

const WIDTH = 320; // px
const NEAREST = 0.03, FARTHEST = 100; // m
const REST = 5, SHORTEST_REST = 33; // times as long as a picture took, and ms
// Ours looks along x, with z up. three.js's looks along −z, with y up.
const TO_THREE = new Matrix4().set(0, 0, -1, 0, -1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1);

export class CameraView {
  #viewer;
  #link;
  #renderer = null;
  #lens = new PerspectiveCamera(60, 1, NEAREST, FARTHEST);
  #chosen = -1; // none
  #next = 0;
  #button = make("button", { onclick: () => this.next() });
  #element = make("div", { id: "camera", hidden: true }, this.#button);

  constructor(parent, viewer, link) {
    [this.#viewer, this.#link] = [viewer, link];
    parent.append(this.#element);
    link.addEventListener("state", () => this.#label());
  }

  get #cameras() {
    return this.#link.state.cameras ?? [];
  }

  // Each camera in turn, and then none.
  next() {
    this.#chosen = this.#cameras[this.#chosen + 1] ? this.#chosen + 1 : -1;
    this.#label();
    const camera = this.#cameras[this.#chosen], main = this.#viewer.renderer;
    if (camera && !this.#renderer) {
      const { outputColorSpace, toneMapping, toneMappingExposure } = main;
      this.#renderer = Object.assign(new main.constructor(), { outputColorSpace, toneMapping, toneMappingExposure });
      this.#element.append(this.#renderer.domElement);
    }
    if (camera) this.#renderer.setSize(WIDTH, Math.round((WIDTH * camera.size[1]) / camera.size[0]));
    if (this.#renderer) this.#renderer.domElement.hidden = !camera;
  }

  paint() {
    const camera = this.#cameras[this.#chosen], began = performance.now();
    if (!camera || began < this.#next) return;
    const { scene, scene_tree: tree } = this.#viewer, lens = this.#lens;
    const carrier = camera.path.split("/").slice(1).reduce((node, name) => node?.children[name], tree);
    if (!carrier) return;
    carrier.object.updateWorldMatrix(true, false);
    const pose = new Matrix4().set(...camera.pose).premultiply(carrier.object.matrixWorld).multiply(TO_THREE);
    pose.decompose(lens.position, lens.quaternion, lens.scale);
    Object.assign(lens, { fov: camera.fov_deg, aspect: camera.size[0] / camera.size[1] });
    lens.updateProjectionMatrix();
    lens.updateMatrixWorld();
    // No camera sees the ghost, or the marks, which show through everything.
    const ghost = tree.children.seiko?.children.ghost?.object, unseen = [];
    scene.traverseVisible((object) => (object === ghost || object.material?.depthTest === false) && unseen.push(object));
    for (const object of unseen) object.visible = false;
    this.#renderer.render(scene, lens);
    for (const object of unseen) object.visible = true;
    this.#next = began + Math.max(REST * (performance.now() - began), SHORTEST_REST);
  }

  #label() {
    this.#element.hidden = !this.#cameras.length;
    write(this.#button, `Camera: ${this.#cameras[this.#chosen]?.name ?? "off"}`);
  }
}
