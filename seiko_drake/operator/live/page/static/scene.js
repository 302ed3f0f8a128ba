// Drake's Meshcat viewer, fed by the page's server and painted at a pace that the machine can keep.

import { Painter } from "./painter.js";
import { keepOpen } from "./socket.js";

const DRAWING = ["set_object", "set_transform", "set_property", "delete", "set_target", "set_animation"];
const IN_SOFTWARE = /swiftshader|llvmpipe|softpipe|software|basic render/i;
const SLOW_PAINT = 60; // ms, beyond which a GPU is given as long again to rest
const REST = 3; // times as long as a picture took without a GPU, since the robot needs the processor
const SHORTEST_REST = 30, LONGEST_REST = 500; // ms

function hasGpu() {
  const asked = new URLSearchParams(location.search).get("paint");
  if (asked) return asked === "webgl";
  const gl = document.createElement("canvas").getContext("webgl2", { failIfMajorPerformanceCaveat: true });
  const name = gl?.getParameter(gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(gl) && !IN_SOFTWARE.test(name);
}

export class Scene {
  viewer;
  #gl;
  #fence = null;
  #began = 0;
  #next = 0;

  // `adapt` may change a command of Meshcat's, or return null to drop it.
  constructor(element, adapt = (command) => command) {
    const painter = hasGpu() ? undefined : new Painter();
    if (painter) element.append(painter.domElement);
    const viewer = (this.viewer = window.viewer = new MeshCat.Viewer(element, false, painter));
    this.#gl = painter ? null : viewer.renderer.getContext();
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
      // A batch: each command follows four bytes of its length.
      message: ({ data }) => {
        for (let at = 0, end; at < data.byteLength; at = end) {
          end = at + 4 + new DataView(data).getUint32(at);
          const command = viewer.decode({ data: data.slice(at + 4, end) });
          if (DRAWING.includes(command.type) && adapt(command)) viewer.handle_command(command);
        }
      },
    });
  }

  // Paints if anything has changed, and says whether it did. It never waits for a GPU.
  paint() {
    const viewer = this.viewer, gl = this.#gl, now = performance.now();
    viewer.animator.update();
    if (this.#fence) {
      if (gl.getSyncParameter(this.#fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return false;
      gl.deleteSync(this.#fence);
      const took = now - this.#began;
      [this.#fence, this.#next] = [null, took > SLOW_PAINT ? now + Math.min(took, LONGEST_REST) : now];
    }
    if (!viewer.needs_render || now < this.#next) return false;
    viewer.render();
    if (gl) {
      [this.#fence, this.#began] = [gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0), now];
      gl.flush();
    } else {
      const done = performance.now();
      this.#next = done + Math.min(Math.max(REST * (done - now), SHORTEST_REST), LONGEST_REST);
    }
    return true;
  }
}
