// Draws grids of quadrilaterals in parallel projection, without WebGL, so that the report also works on remote desktops.
// Each pixel keeps what it shows, which makes a change of colours cheap and tells what lies under the mouse.

const NOTHING = -1;
const SLICE = -2;
// Where a slice passes through a solid.
const SOLID = -3;

// The patches as grids, with a normal at each vertex.
const surface = (() => {
  const positions = floats(mesh.positions);
  const normals = new Float32Array(positions.length);
  const at = (vertex) => [positions[3 * vertex], positions[3 * vertex + 1], positions[3 * vertex + 2]];
  let first = 0;
  const grids = mesh.patches.map(([nu, nv, face, body], owner) => {
    const grid = { first, nu, nv, face, body, owner, isClosed: geometry.body_list[body - 1].closed };
    forEachCell(grid, (a, b, c, d) => {
      const normal = unit(cross(minus(at(c), at(a)), minus(at(d), at(b))));
      for (const vertex of [a, b, c, d]) normal.forEach((x, axis) => (normals[3 * vertex + axis] += x));
    });
    first += nu * nv;
    return grid;
  });
  return { positions, normals, grids };
})();

function forEachCell({ first, nu, nv }, visit) {
  for (let j = 0; j + 1 < nv; j++) {
    for (let a = first + j * nu; a + 1 < first + (j + 1) * nu; a++) visit(a, a + 1, a + 1 + nu, a + nu);
  }
}

// A slice as a grid. Its values reach one cell beyond the surface, so that no gap shows between the two.
function sliceSheet({ counts: [nu, nv], corners: [corner, ...ends] }, packed) {
  const [u, v] = ends.map((end) => minus(end, corner));
  const [known, field] = [unpack(packed), unpack(packed)];
  const positions = new Float32Array(3 * nu * nv);
  for (let n = 0; n < nu * nv; n++) {
    const [i, j] = [n % nu, Math.floor(n / nu)];
    positions.set(corner.map((x, c) => x + (u[c] * i) / (nu - 1) + (v[c] * j) / (nv - 1)), 3 * n);
    if (Number.isFinite(known.re[n])) continue;
    const around = [-1, 0, 1]
      .flatMap((di) => [-1, 0, 1].map((dj) => (i + di >= 0 && i + di < nu ? n + di + dj * nu : -1)))
      .filter((other) => Number.isFinite(known.re[other]));
    for (const part of ["re", "im"]) field[part][n] = around.reduce((sum, m) => sum + known[part][m], 0) / around.length;
  }
  const middle = corner.map((x, c) => x + (u[c] + v[c]) / 2);
  return { positions, grids: [{ first: 0, nu, nv, owner: SLICE }], field, middle, u, v, normal: unit(cross(u, v)) };
}

class Raster {
  // The camera has the unit vectors `right`, `up` and `back`, looks at `target`, and shows `height` from top to bottom.
  constructor(width, height, camera) {
    Object.assign(this, { width, height, camera, zoom: height / camera.height });
    this.owner = new Int32Array(width * height).fill(NOTHING);
    this.depth = new Float32Array(width * height).fill(-Infinity);
    for (const name of ["re", "im", "light"]) this[name] = new Float32Array(width * height);
    this.isBack = new Uint8Array(width * height);
  }

  project(point) {
    const { right, up, back, target } = this.camera;
    const offset = minus(point, target);
    return [this.width / 2 + this.zoom * dot(offset, right), this.height / 2 - this.zoom * dot(offset, up), dot(offset, back)];
  }

  unproject(pixel) {
    const { right, up, back, target } = this.camera;
    const x = ((pixel % this.width) + 0.5 - this.width / 2) / this.zoom;
    const y = (this.height / 2 - Math.floor(pixel / this.width) - 0.5) / this.zoom;
    return target.map((origin, c) => origin + x * right[c] + y * up[c] + this.depth[pixel] * back[c]);
  }

  // Draws the surface and a slice. With `isCut`, all in front of the slice is taken away. The first face behind it
  // then tells whether a pixel lies in a solid, which gives the slice the exact outline of the domain.
  compose(field, slice, isCut) {
    const toward = slice && times(slice.normal, Math.sign(dot(slice.normal, this.camera.back)) || 1);
    this.draw(surface, field, isCut && ((point) => dot(minus(point, slice.middle), toward)));
    if (!slice) return this;
    const isInterior = summary.domain === "interior";
    const isSolid = (pixel) => this.isBack[pixel] && surface.grids[this.owner[pixel]]?.isClosed;
    this.draw(slice, slice.field, null, isCut && ((pixel) => !!isSolid(pixel) === isInterior));
    if (isCut && !isInterior) this.owner.forEach((_, pixel) => isSolid(pixel) && (this.owner[pixel] = SOLID));
    return this;
  }

  // Leaves out points where `beyond` is positive, and pixels that `admits` refuses.
  draw({ positions, normals, grids }, field, beyond, admits) {
    const count = positions.length / 3;
    const [xs, ys, zs, lights, cuts] = Array.from({ length: 5 }, () => new Float32Array(count));
    const { right, up, back } = this.camera;
    const lamp = unit(back.map((x, c) => x + 0.55 * up[c] - 0.35 * right[c]));
    for (let n = 0; n < count; n++) {
      const point = [positions[3 * n], positions[3 * n + 1], positions[3 * n + 2]];
      [xs[n], ys[n], zs[n]] = this.project(point);
      const normal = normals && unit([normals[3 * n], normals[3 * n + 1], normals[3 * n + 2]]);
      lights[n] = normal ? 0.55 + 0.47 * Math.abs(dot(normal, lamp)) : 1;
      cuts[n] = beyond ? beyond(point) : -1;
    }
    const { re, im } = field ?? { re: new Float32Array(count), im: new Float32Array(count) };
    const scale = field ? field.scale / this.unit(field) : 1;
    const { width, height, depth } = this;
    const triangle = (a, b, c, owner) => {
      const area = (xs[b] - xs[a]) * (ys[c] - ys[a]) - (xs[c] - xs[a]) * (ys[b] - ys[a]);
      if (!area || (owner === SLICE && !Number.isFinite(re[a] + re[b] + re[c]))) return;
      const left = Math.max(0, Math.ceil(Math.min(xs[a], xs[b], xs[c]) - 0.501));
      const rightmost = Math.min(width - 1, Math.max(xs[a], xs[b], xs[c]) - 0.499);
      const bottom = Math.min(height - 1, Math.max(ys[a], ys[b], ys[c]) - 0.499);
      for (let y = Math.max(0, Math.ceil(Math.min(ys[a], ys[b], ys[c]) - 0.501)); y <= bottom; y++) {
        for (let x = left; x <= rightmost; x++) {
          const dx = x + 0.5 - xs[a], dy = y + 0.5 - ys[a];
          const s = (dx * (ys[c] - ys[a]) - dy * (xs[c] - xs[a])) / area;
          const t = (dy * (xs[b] - xs[a]) - dx * (ys[b] - ys[a])) / area;
          const r = 1 - s - t, pixel = x + width * y;
          if (s < -1e-4 || t < -1e-4 || r < -1e-4) continue;
          const z = r * zs[a] + s * zs[b] + t * zs[c];
          if (z <= depth[pixel] || r * cuts[a] + s * cuts[b] + t * cuts[c] > 0 || (admits && !admits(pixel))) continue;
          depth[pixel] = z;
          this.owner[pixel] = owner;
          this.isBack[pixel] = area > 0;
          this.light[pixel] = r * lights[a] + s * lights[b] + t * lights[c];
          this.re[pixel] = scale * (r * re[a] + s * re[b] + t * re[c]);
          this.im[pixel] = scale * (r * im[a] + s * im[b] + t * im[c]);
        }
      }
    };
    for (const grid of grids) {
      forEachCell(grid, (a, b, c, d) => {
        triangle(a, b, c, grid.owner);
        triangle(a, c, d, grid.owner);
      });
    }
  }

  // Pixels hold values in this unit, which is the scale of the first field that is drawn.
  unit(field) {
    return (this.scale ??= field.scale);
  }

  faceAt(pixel) {
    const owner = this.owner[pixel];
    return owner < 0 ? owner : surface.grids[owner].face;
  }

  // Colours each pixel by `colourOf(re, im, patch)`, and draws the borders between faces.
  paint(canvas, colourOf, borderShade) {
    const { width, height, scale = 1 } = this;
    const image = new ImageData(width, height), plain = [176, 182, 194];
    for (let pixel = 0; pixel < width * height; pixel++) {
      const owner = this.owner[pixel];
      if (owner === NOTHING) continue;
      const face = this.faceAt(pixel);
      const differs = (other) => other < width * height && this.faceAt(other) !== face && this.owner[other] !== NOTHING;
      const isBorder = differs(pixel + 1) || differs(pixel + width);
      const shade = (owner === SOLID ? 1 : this.light[pixel]) * (isBorder ? borderShade : 1);
      const colour = (owner !== SOLID && colourOf(scale * this.re[pixel], scale * this.im[pixel], owner)) || plain;
      for (let c = 0; c < 3; c++) image.data[4 * pixel + c] = shade * colour[c];
      image.data[4 * pixel + 3] = 255;
    }
    Object.assign(canvas, { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  // For each face that shows at least this many pixels, one near the middle of what it shows.
  anchors(fewest) {
    const faces = new Map(), step = 3;
    const each = (visit) => {
      for (let y = 0; y < this.height; y += step) {
        for (let x = 0; x < this.width; x += step) {
          const face = this.faceAt(x + this.width * y);
          if (face > 0) visit(faces.get(face) ?? faces.set(face, { face, count: 0, sum: [0, 0], best: Infinity }).get(face), x, y);
        }
      }
    };
    each((entry, x, y) => {
      entry.count++;
      entry.sum = [entry.sum[0] + x, entry.sum[1] + y];
    });
    const margin = Math.round(Math.sqrt(fewest) / 1.5);
    each((entry, x, y) => {
      const pixel = x + this.width * y;
      const outside = [-1, 1, -this.width, this.width].filter((d) => this.owner[pixel + margin * d] === undefined || this.faceAt(pixel + margin * d) !== entry.face);
      const cost = Math.hypot(x - entry.sum[0] / entry.count, y - entry.sum[1] / entry.count) + this.width * outside.length;
      if (cost < entry.best) Object.assign(entry, { best: cost, x, y });
    });
    return [...faces.values()].filter((entry) => entry.count * step * step >= fewest);
  }
}
