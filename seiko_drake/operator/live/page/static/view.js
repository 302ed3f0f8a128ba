// Drake's Meshcat viewer: its scene, its camera, and what lies under a pixel.
// Points are in Drake's world frame, where z is up. In the viewer's, y is.

import { keepOpen } from "./link.js";

export const { Vector3, Quaternion } = MeshCat.THREE;

const DRAWING = ["set_object", "set_transform", "set_property", "delete", "set_target", "set_animation"];
const CAMERA = "/Cameras/default/rotated/<object>";
const SLOW_PAINT = 60; // ms. Slower than this, the painter is the robot's own processor.
const FOLLOW_TIME = 0.5; // s by which the camera lags the robot, which hides the gait's sway
const FOLLOW_SLACK = 0.15; // share of its height that a robot may lean without the camera moving

export const vector = (xyz) => new Vector3(...xyz);
const toViewer = (p) => new Vector3(p.x, p.z, -p.y);
const fromViewer = (p) => new Vector3(p.x, -p.z, p.y);

export class View {
  #viewer;
  #element;
  #followed = new Vector3(); // the spot of ground that the camera keeps in view
  #followedAt = 0;
  #camera = {};
  #paint = { fence: null, began: 0, next: 0 };
  #ghost = true;

  constructor(element) {
    this.#element = element;
    const viewer = (this.#viewer = window.viewer = new MeshCat.Viewer(element, false));
    viewer.gui.domElement.remove();
    viewer.set_property(["Background", "<object>"], "top_color", [0.95, 0.95, 1.0]);
    viewer.set_property(["Background", "<object>"], "bottom_color", [0.32, 0.32, 0.35]);
    new ResizeObserver(() => viewer.set_3d_pane_size()).observe(element);
    const own = Object.keys(viewer.scene_tree.children);
    keepOpen("scene", {
      // Meshcat sends the whole scene to a new connection.
      open: () => {
        for (const name of Object.keys(viewer.scene_tree.children)) {
          if (!own.includes(name)) viewer.delete_path([name]);
        }
      },
      message: (event) => this.#obey(viewer.decode(event)),
    });
  }

  // Paints if anything has changed, but never waits for the painter: the page must go on talking.
  paint(now) {
    const viewer = this.#viewer, paint = this.#paint, gl = viewer.renderer.getContext();
    viewer.animator.update();
    if (paint.fence) {
      if (gl.getSyncParameter(paint.fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return;
      gl.deleteSync(paint.fence);
      const took = now - paint.began;
      [paint.fence, paint.next] = [null, took > SLOW_PAINT ? now + Math.min(took, 1000) : now];
    }
    if (!viewer.needs_render || now < paint.next) return;
    const ghost = this.#find("ghost");
    if (ghost) ghost.visible = this.#ghost;
    viewer.render();
    [paint.fence, paint.began] = [gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0), now];
    gl.flush();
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

  // The world's directions that point right and up in the picture.
  axes() {
    const matrix = this.#aimedCamera().matrixWorld;
    return [0, 1].map((column) => fromViewer(new Vector3().setFromMatrixColumn(matrix, column)));
  }

  // The nearest solid thing at a pixel: its point, its normal, and whether it is the robot.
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
    let isRobot = false;
    hit.object.traverseAncestors((object) => (isRobot ||= object === this.#find("robot")));
    const normal = hit.face.normal.clone().transformDirection(hit.object.matrixWorld);
    return { point: fromViewer(hit.point), normal: fromViewer(normal), isRobot };
  }

  #aimedCamera() {
    const { camera, controls } = this.#viewer;
    camera.lookAt(controls.target);
    camera.updateWorldMatrix(true, false);
    camera.updateProjectionMatrix();
    return camera;
  }

  #find(name) {
    return this.#viewer.scene_tree.children.seiko?.children[name]?.object;
  }

  #obey(command) {
    if (!DRAWING.includes(command.type)) return;
    if (command.type === "set_target" || (command.path === CAMERA && command.property === "position")) {
      // After a lost connection it comes again, and must not undo the operator's choice of view.
      if (this.#camera[command.type] === String(command.value)) return;
      this.#camera[command.type] = String(command.value);
      const moved = toViewer(this.#followed).toArray();
      command.value = command.value.map((value, axis) => value + moved[axis]);
    }
    this.#viewer.handle_command(command);
  }
}
