// Paints a three.js scene into a plain canvas, for a browser that has no GPU.
//
// WebGL in software takes seconds for a picture, and holds up the page meanwhile. This is a depth
// buffer with one colour for each triangle. It stands in for the renderer of Meshcat's viewer.

const { Matrix4 } = MeshCat.THREE;

const MOST_PIXELS = 700_000; // a larger picture is stretched
const SKY = [[236, 237, 247], [150, 152, 164]]; // at the top, and at the bottom
const LIGHT = [-0.3, 0.75, 0.59], AMBIENT = 0.5, DIFFUSE = 0.56; // in the camera's frame
const TEXTURE_SIDE = 256; // px
const LINE_LIFT = 1.02; // of its nearness, so that a line shows on the surface that it lies in
const DOUBLE_SIDE = 2; // three.js's number
const STRIDE = 6; // a corner: x, y and z in the camera's frame, then its pixel's x and y, and nearness

const channels = (hex) => [hex >> 16, (hex >> 8) & 255, hex & 255];

export class Painter {
  domElement = document.createElement("canvas");
  extensions = { has: () => false };
  #context = this.domElement.getContext("2d", { alpha: false });
  #image;
  #width = 1; // the image's, whose own are slow to read
  #height = 1;
  #pixels;
  #nearness; // of what each pixel shows: 0 at the far plane
  #projection;
  #near;
  #corners = new Float64Array(0);
  #texels = new WeakMap(); // for each texture's image
  #toCamera = new Matrix4();

  constructor() {
    this.setSize(1, 1);
  }

  setPixelRatio() {}

  setSize(width, height) {
    const canvas = this.domElement, scale = Math.min(Math.sqrt(MOST_PIXELS / (width * height)), 1);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px`, display: "block" });
    [canvas.width, canvas.height] = [width, height].map((side) => Math.max(Math.round(scale * side), 1));
    this.#image = this.#context.createImageData(canvas.width, canvas.height);
    [this.#width, this.#height] = [canvas.width, canvas.height];
    this.#pixels = new Int32Array(this.#image.data.buffer);
    this.#nearness = new Float32Array(this.#pixels.length);
  }

  render(scene, camera) {
    const width = this.#width, height = this.#height, objects = [];
    for (let y = 0; y < height; y++) {
      const [r, g, b] = SKY[0].map((top, k) => top + ((SKY[1][k] - top) * y) / height);
      this.#pixels.fill(pack(r, g, b), y * width, (y + 1) * width);
    }
    this.#nearness.fill(0);
    scene.updateMatrixWorld(); // the camera is in it
    [this.#projection, this.#near] = [camera.projectionMatrix.elements, camera.near];
    scene.traverseVisible((object) => {
      if ((object.isMesh && !object.isLineSegments2) || object.isLine) objects.push([object, [object.material].flat()[0]]);
    });
    objects.sort(([a, A], [b, B]) => A.transparent - B.transparent || a.renderOrder - b.renderOrder);
    for (const [object, material] of objects) {
      const positions = object.geometry.attributes.position;
      if (!positions || !material.visible) continue;
      this.#place(positions, this.#toCamera.multiplyMatrices(camera.matrixWorldInverse, object.matrixWorld).elements);
      const brush = {
        colour: channels(material.color?.getHex() ?? 0xffffff),
        glow: channels(material.emissive?.getHex() ?? 0),
        alpha: material.transparent ? Math.round(256 * material.opacity) : 256,
        hidden: material.depthTest, // by what is nearer
        side: material.side === DOUBLE_SIDE ? 0 : Math.sign(this.#toCamera.determinant()),
        texels: object.geometry.attributes.uv && this.#texelsOf(material.map),
      };
      object.isLine ? this.#lines(object, brush) : this.#faces(object.geometry, material, brush);
    }
    this.#context.putImageData(this.#image, 0, 0);
  }

  // Fills the corners. Four are spare, for what the near plane cuts.
  #place(positions, m) {
    const { count, array } = positions, step = positions.data?.stride ?? 3, offset = positions.offset ?? 0;
    if (this.#corners.length < STRIDE * (count + 4)) this.#corners = new Float64Array(STRIDE * (count + 4));
    for (let k = 0, i = offset; k < count; k++, i += step) {
      const x = array[i], y = array[i + 1], z = array[i + 2];
      this.#project(STRIDE * k,
        m[0] * x + m[4] * y + m[8] * z + m[12], m[1] * x + m[5] * y + m[9] * z + m[13], m[2] * x + m[6] * y + m[10] * z + m[14]);
    }
  }

  #project(at, x, y, z) {
    const v = this.#corners, p = this.#projection, w = 1 / (p[11] * z + p[15]);
    v[at] = x;
    v[at + 1] = y;
    v[at + 2] = z;
    v[at + 3] = 0.5 * this.#width * (1 + (p[0] * x + p[8] * z + p[12]) * w);
    v[at + 4] = 0.5 * this.#height * (1 - (p[5] * y + p[9] * z + p[13]) * w);
    v[at + 5] = 1 - (p[10] * z + p[14]) * w;
  }

  // The corners of what is left of a triangle, or of a line, in front of the near plane.
  #clip(corners) {
    const v = this.#corners, limit = -this.#near, kept = [];
    corners.forEach((a, k) => {
      const b = corners[(k + 1) % corners.length], share = (limit - v[a + 2]) / (v[b + 2] - v[a + 2]);
      if (v[a + 2] <= limit) kept.push(a);
      if (!(share > 0 && share < 1)) return;
      const spare = v.length - STRIDE * (k + 1);
      this.#project(spare, v[a] + share * (v[b] - v[a]), v[a + 1] + share * (v[b + 1] - v[a + 1]), limit);
      kept.push(spare);
    });
    return kept;
  }

  #faces(geometry, material, brush) {
    const v = this.#corners, index = geometry.index?.array, limit = -this.#near, { side } = brush;
    const count = index?.length ?? geometry.attributes.position.count;
    for (let k = 0; k + 2 < count; k += 3) {
      const a = STRIDE * (index ? index[k] : k), b = STRIDE * (index ? index[k + 1] : k + 1), c = STRIDE * (index ? index[k + 2] : k + 2);
      if (v[a + 2] <= limit && v[b + 2] <= limit && v[c + 2] <= limit) {
        if (shows(v, a, b, c, side)) this.#fill(a, b, c, this.#shade(a, b, c, geometry, material, brush), brush);
        continue;
      }
      const [first, ...rest] = this.#clip([a, b, c]);
      for (let i = 1; i < rest.length; i++) {
        if (shows(v, first, rest[i - 1], rest[i], side)) {
          this.#fill(first, rest[i - 1], rest[i], this.#shade(a, b, c, geometry, material, brush), brush);
        }
      }
    }
  }

  #shade(a, b, c, geometry, material, { colour, glow, texels }) {
    const v = this.#corners;
    const ux = v[b] - v[a], uy = v[b + 1] - v[a + 1], uz = v[b + 2] - v[a + 2];
    const wx = v[c] - v[a], wy = v[c + 1] - v[a + 1], wz = v[c + 2] - v[a + 2];
    const nx = uy * wz - uz * wy, ny = uz * wx - ux * wz, nz = ux * wy - uy * wx;
    const towards = nx * v[a] + ny * v[a + 1] + nz * v[a + 2] < 0 ? 1 : -1;
    const lit = (towards * (nx * LIGHT[0] + ny * LIGHT[1] + nz * LIGHT[2])) / Math.sqrt(nx * nx + ny * ny + nz * nz);
    const light = AMBIENT + (lit > 0 ? DIFFUSE * lit : 0);
    let r = light * colour[0], g = light * colour[1], blue = light * colour[2];
    if (texels) {
      const uv = geometry.attributes.uv, i = a / STRIDE, j = b / STRIDE, k = c / STRIDE;
      const s = (uv.getX(i) + uv.getX(j) + uv.getX(k)) / 3, t = (uv.getY(i) + uv.getY(j) + uv.getY(k)) / 3;
      const at = 4 * (TEXTURE_SIDE * wrap(material.map.flipY ? -t : t) + wrap(s));
      r *= texels[at] / 255;
      g *= texels[at + 1] / 255;
      blue *= texels[at + 2] / 255;
    }
    return pack(r + glow[0], g + glow[1], blue + glow[2]);
  }

  // Each pixel whose centre is in the triangle, row by row.
  #fill(a, b, c, colour, { alpha, hidden }) {
    const v = this.#corners, width = this.#width, height = this.#height, pixels = this.#pixels, nearness = this.#nearness;
    let swap;
    if (v[a + 4] > v[b + 4]) (swap = a), (a = b), (b = swap);
    if (v[b + 4] > v[c + 4]) (swap = b), (b = c), (c = swap);
    if (v[a + 4] > v[b + 4]) (swap = a), (a = b), (b = swap);
    const x0 = v[a + 3], y0 = v[a + 4], x1 = v[b + 3] - x0, y1 = v[b + 4] - y0, x2 = v[c + 3] - x0, y2 = v[c + 4] - y0;
    const n1 = v[b + 5] - v[a + 5], n2 = v[c + 5] - v[a + 5], area = x1 * y2 - x2 * y1;
    const alongX = (n1 * y2 - n2 * y1) / area, alongY = (n2 * x1 - n1 * x2) / area;
    const bottom = Math.min(Math.ceil(y0 + y2 - 0.5), height) | 0;
    for (let y = Math.max(Math.ceil(y0 - 0.5), 0) | 0; y < bottom; y++) {
      const down = y + 0.5 - y0, long = (x2 * down) / y2;
      const short = down < y1 ? (x1 * down) / y1 : x1 + ((x2 - x1) * (down - y1)) / (y2 - y1);
      const left = Math.min(Math.max(Math.ceil(x0 + Math.min(long, short) - 0.5), 0), width) | 0;
      const end = (y * width + Math.max(Math.min(Math.ceil(x0 + Math.max(long, short) - 0.5), width), 0)) | 0;
      const near = v[a + 5] + alongX * (left + 0.5 - x0) + alongY * down;
      const first = (y * width + left) | 0;
      if (alpha === 256 && hidden) cover(pixels, nearness, first, end, colour, near, alongX);
      else veil(pixels, nearness, first, end, colour, hidden ? near : Infinity, alongX, alpha);
    }
  }

  // Each as a band, one pixel wide.
  #lines({ geometry, isLineSegments }, brush) {
    const v = this.#corners, index = geometry.index?.array, count = index?.length ?? geometry.attributes.position.count;
    const colours = geometry.attributes.color, [c, d] = [3, 4].map((k) => v.length - STRIDE * k);
    for (let k = 0; k + 1 < count; k += isLineSegments ? 2 : 1) {
      const ends = [k, k + 1].map((i) => (index ? index[i] : i));
      const [a, b] = this.#clip(ends.map((i) => STRIDE * i));
      if (b === undefined) continue;
      for (const end of [a, b]) v[end + 5] *= LINE_LIFT;
      const across = Math.abs(v[a + 3] - v[b + 3]) > Math.abs(v[a + 4] - v[b + 4]) ? 4 : 3;
      for (const [from, to] of [[a, c], [b, d]]) v.copyWithin(to, from, from + STRIDE)[to + across] += 1;
      const colour = pack(...brush.colour.map((full, i) => full * (colours?.getComponent(ends[0], i) ?? 1) ** 0.45));
      this.#fill(a, b, c, colour, brush);
      this.#fill(b, c, d, colour, brush);
    }
  }

  #texelsOf(texture) {
    const image = texture?.image;
    if (!image?.width || image.data || texture.isCompressedTexture) return null;
    if (!this.#texels.has(image)) {
      const context = new OffscreenCanvas(TEXTURE_SIDE, TEXTURE_SIDE).getContext("2d");
      context.drawImage(image, 0, 0, TEXTURE_SIDE, TEXTURE_SIDE);
      this.#texels.set(image, context.getImageData(0, 0, TEXTURE_SIDE, TEXTURE_SIDE).data);
    }
    return this.#texels.get(image);
  }
}

// Whether a triangle faces the camera, and may hold the centre of a pixel. Most hold none.
function shows(v, a, b, c, side) {
  const xa = v[a + 3], ya = v[a + 4], xb = v[b + 3], yb = v[b + 4], xc = v[c + 3], yc = v[c + 4];
  const area = (xb - xa) * (yc - ya) - (xc - xa) * (yb - ya);
  if (area === 0 || side * area > 0) return false;
  const column = Math.ceil(xa - 0.5), row = Math.ceil(ya - 0.5);
  return (column !== Math.ceil(xb - 0.5) || column !== Math.ceil(xc - 0.5)) && (row !== Math.ceil(yb - 0.5) || row !== Math.ceil(yc - 0.5));
}

// A run of pixels of a solid thing. `near` is its nearness at the first, and grows by `step`.
function cover(pixels, nearness, first, end, colour, near, step) {
  for (let i = first; i < end; i++, near += step) {
    if (near > nearness[i]) {
      pixels[i] = colour;
      nearness[i] = near;
    }
  }
}

// The same for a thing that hides nothing.
function veil(pixels, nearness, first, end, colour, near, step, alpha) {
  for (let i = first; i < end; i++, near += step) {
    if (near > nearness[i]) pixels[i] = blend(colour, pixels[i], alpha);
  }
}

const wrap = (share) => Math.floor(TEXTURE_SIDE * share) & (TEXTURE_SIDE - 1);
const pack = (r, g, b) => (255 << 24) | (Math.min(b, 255) << 16) | (Math.min(g, 255) << 8) | Math.min(r, 255);

// `alpha` is in 256ths. Red and blue are far enough apart to be mixed in one product.
function blend(over, under, alpha) {
  const redBlue = ((over & 0xff00ff) * alpha + (under & 0xff00ff) * (256 - alpha)) >>> 8;
  const green = ((over & 0xff00) * alpha + (under & 0xff00) * (256 - alpha)) >>> 8;
  return (255 << 24) | (redBlue & 0xff00ff) | (green & 0xff00);
}
