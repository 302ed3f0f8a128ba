// The operator's view of the scene: its camera, and what lies under a pixel.
// Points are in Drake's world frame, where z is up. In the viewer's, y is.

import { Scene } from "./scene.js";

export const { Vector3, Quaternion } = MeshCat.THREE;

const CAMERA = "/Cameras/default/rotated/<object>";
const FOLLOW_TIME = 0.5; // s by which the camera lags the robot, which hides the gait's sway
const FOLLOW_SLACK = 0.15; // share of its height that a robot may lean without the camera moving

export const vector = (xyz) => new Vector3(...xyz);
const toViewer = (p) => new Vector3(p.x, p.z, -p.y);
const fromViewer = (p) => new Vector3(p.x, -p.z, p.y);

export class View {
  #scene;
  #viewer;
  #element;
  #followed = new Vector3(); // the spot of ground that the camera keeps in view
  #followedAt = 0;
  #camera = {};
  #aim = {}; // for which the camera's matrices were last worked out
  #ghost = true;

  constructor(element) {
    this.#element = element;
    this.#scene = new Scene(element, (command) => this.#adapt(command));
    this.#viewer = this.#scene.viewer;
    this.#viewer.gui.domElement.remove();
  }

  // Says whether there is a new picture.
  paint() {
    const ghost = this.#find("ghost");
    if (ghost) ghost.visible = this.#ghost;
    return this.#scene.paint();
  }

  toggleGhost() {
    this.#ghost = !this.#ghost;
    this.#viewer.set_dirty();
  }

  // Carries the camera along with the robot, and leaves its direction and distance to the operator.
  follow({ t, base, robot, effectors, gait }) {
    if (!base) return;
    const elapsed = Math.abs(t - this.#followedAt);
    this.#followedAt = t;
    const feet = Object.values(effectors).filter((effector) => effector.role === "foot");
    const ground = feet.length ? Math.min(...feet.map((foot) => foot.position[2])) : 0;
    const gap = vector(base.position).setZ(ground).sub(this.#followed);
    const slack = gait === "standing" ? FOLLOW_SLACK * robot.height : 0;
    const step = (gap.length() - slack) * (1 - Math.exp(-elapsed / FOLLOW_TIME));
    if (step < 1e-4) return;
    this.#followed.add(gap.setLength(step));
    this.#viewer.camera.position.add(toViewer(gap));
    this.#viewer.controls.target.add(toViewer(gap));
    this.#viewer.set_dirty();
  }

  // The pixel of a point, and how many pixels a metre across the view takes there. Null if behind.
  project(point) {
    const camera = this.#aimedCamera(), { clientWidth: width, clientHeight: height } = this.#element;
    const depth = -toViewer(point).applyMatrix4(camera.matrixWorldInverse).z;
    if (!(depth > camera.near)) return null;
    const { x, y } = toViewer(point).project(camera);
    const scale = (height * camera.projectionMatrix.elements[5]) / (2 * depth);
    return { x: ((x + 1) * width) / 2, y: ((1 - y) * height) / 2, scale };
  }

  // By how many pixels a point lies outside the picture, less a margin. Zero inside.
  outside(point, margin) {
    const pixel = this.project(point), { clientWidth: width, clientHeight: height } = this.#element;
    if (!pixel) return Infinity;
    const beyond = (at, size) => Math.max(margin - at, at - size + margin, 0);
    return beyond(pixel.x, width) + beyond(pixel.y, height);
  }

  // The world's directions that point right and up in the picture.
  axes() {
    const matrix = this.#aimedCamera().matrixWorld;
    return [0, 1].map((column) => fromViewer(new Vector3().setFromMatrixColumn(matrix, column)));
  }

  // The nearest solid thing at a pixel: its point, its normal, whether it is the robot, and
  // the `body` of an object.
  pick(x, y) {
    const { clientWidth: width, clientHeight: height } = this.#element;
    const caster = new MeshCat.THREE.Raycaster(), solids = [];
    caster.setFromCamera({ x: (2 * x) / width - 1, y: 1 - (2 * y) / height }, this.#aimedCamera());
    this.#viewer.scene.updateMatrixWorld();
    this.#viewer.scene.traverseVisible((object) => {
      if (object.isMesh && !object.material.transparent) solids.push(object);
    });
    const [hit] = caster.intersectObjects(solids, false);
    if (!hit) return null;
    let isRobot = false, body = null;
    hit.object.traverseAncestors((object) => {
      isRobot ||= object === this.#find("robot");
      if (object.parent && object.parent === this.#find("objects")) body = object;
    });
    const normal = hit.face.normal.clone().transformDirection(hit.object.matrixWorld);
    return { point: fromViewer(hit.point), normal: fromViewer(normal), isRobot, body };
  }

  // The `centre` of a body, and its `size` along and across a heading, and upward.
  extent(body, heading) {
    const box = new MeshCat.THREE.Box3(), point = new Vector3(), up = new Vector3(0, 0, 1);
    body.traverse(({ geometry, matrixWorld }) => {
      const corners = geometry?.attributes.position;
      for (let k = 0; k < corners?.count; k++) {
        box.expandByPoint(fromViewer(point.fromBufferAttribute(corners, k).applyMatrix4(matrixWorld)).applyAxisAngle(up, -heading));
      }
    });
    return { centre: box.getCenter(new Vector3()).applyAxisAngle(up, heading), size: box.getSize(new Vector3()) };
  }

  #aimedCamera() {
    const { camera, controls } = this.#viewer, aim = this.#aim;
    const lens = camera.id + camera.fov * camera.aspect * camera.zoom;
    if (lens === aim.lens && camera.position.equals(aim.from) && controls.target.equals(aim.at)) return camera;
    this.#aim = { lens, from: camera.position.clone(), at: controls.target.clone() };
    camera.lookAt(controls.target);
    camera.updateWorldMatrix(true, false);
    camera.updateProjectionMatrix();
    return camera;
  }

  #find(name) {
    return this.#viewer.scene_tree.children.seiko?.children[name]?.object;
  }

  #adapt(command) {
    if (command.type === "set_target" || (command.path === CAMERA && command.property === "position")) {
      // After a lost connection it comes again, and must not undo the operator's choice of view.
      if (this.#camera[command.type] === String(command.value)) return null;
      this.#camera[command.type] = String(command.value);
      const moved = toViewer(this.#followed).toArray();
      command.value = command.value.map((value, axis) => value + moved[axis]);
    }
    if (command.path?.startsWith("/Cameras")) this.#aim = {};
    return command;
  }
}
