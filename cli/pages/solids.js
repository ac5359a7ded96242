// Shapes as triangles, and a painter with a depth buffer. A solid has a `kind`, and a `size`, a
// `position` and a `rotation` (row by row) as a geom has them.

const plus = (a, b, times = 1) => a.map((value, i) => value + times * b[i]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [1, 2, 0].map((i) => a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i]);
const unitVector = (a) => a.map((value) => value / Math.hypot(...a));
const axisOf = (rotation, axis) => [0, 3, 6].map((row) => rotation[row + axis]);
const rotated = (r, [x, y, z]) => [
  r[0] * x + r[1] * y + r[2] * z,
  r[3] * x + r[4] * y + r[5] * z,
  r[6] * x + r[7] * y + r[8] * z,
];
const inWorld = (solid, point) => plus(solid.position, rotated(solid.rotation, point));

function halfLengths({ kind, size }) {
  const [radius, half] = size;
  if (kind === "box") return size;
  return [radius, radius, { sphere: radius, capsule: radius + half, cylinder: half }[kind]];
}

function cornersOf(solid) {
  const halves = halfLengths(solid);
  return Array.from({ length: 8 }, (_, bits) =>
    inWorld(
      solid,
      halves.map((half, axis) => (bits & (1 << axis) ? half : -half)),
    ),
  );
}

function capsuleBetween(from, to, radius) {
  const way = plus(to, from, -1);
  const length = Math.hypot(...way);
  const z = length > 0 ? unitVector(way) : [0, 0, 1];
  const x = unitVector(cross(z, Math.abs(z[0]) < 0.5 ? [1, 0, 0] : [0, 1, 0]));
  const y = cross(z, x);
  return {
    kind: "capsule",
    size: [radius, length / 2],
    position: plus(from, way, 0.5),
    rotation: [0, 1, 2].flatMap((row) => [x[row], y[row], z[row]]),
  };
}

// A surface is a list of sheets, and a sheet is rows of vertices with a point and a normal each.
function boxSurface(size) {
  const face = (axis, side) => {
    const placed = (values) => [0, 1, 2].map((i) => values[(i + 3 - axis) % 3]);
    return [-1, 1].map((u) =>
      [-1, 1].map((v) => ({
        point: placed([side, u, v]).map((value, i) => value * size[i]),
        normal: placed([side, 0, 0]),
      })),
    );
  };
  return [0, 1, 2].flatMap((axis) => [face(axis, -1), face(axis, 1)]);
}

// Turns a profile about the z axis. Its rows are a radius, a height and the normal's latitude.
function turnedSurface(profile, sides) {
  const sheet = profile.map(([radius, z, latitude]) =>
    Array.from({ length: sides + 1 }, (_, side) => {
      const [x, y] = [Math.cos, Math.sin].map((wave) => wave((2 * Math.PI * side) / sides));
      const out = Math.cos(latitude);
      return { point: [radius * x, radius * y, z], normal: [out * x, out * y, Math.sin(latitude)] };
    }),
  );
  return [sheet];
}

// `pixels` is the size of a unit of length on the screen: a small solid needs few triangles.
function surfaceOf({ kind, size }, pixels) {
  if (kind === "box") return boxSurface(size);
  const [radius, half] = kind === "sphere" ? [size[0], 0] : size;
  const rings = Math.min(12, 2 + Math.round(Math.sqrt(Math.abs(radius) * pixels) / 2));
  const pole = Math.PI / 2;
  const cap = (end) => {
    if (kind === "cylinder") {
      return [
        [radius, end * half, 0],
        [radius, end * half, end * pole],
        [0, end * half, end * pole],
      ];
    }
    return Array.from({ length: rings + 1 }, (_, ring) => {
      const latitude = (end * pole * ring) / rings;
      return [radius * Math.cos(latitude), end * half + radius * Math.sin(latitude), latitude];
    });
  };
  return turnedSurface([...cap(-1).reverse(), ...cap(1)], 4 * rings);
}

class SolidPainter {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.layer = new OffscreenCanvas(width, height);
    this.nearness = new Float32Array(width * height);
    this.owners = new Int32Array(width * height);
  }

  // Each solid also has a `colour`, as red, green and blue.
  paint(pen, solids, camera) {
    this.image.data.fill(0);
    this.nearness.fill(-Infinity);
    this.owners.fill(-1);
    const light = unitVector(plus(plus(camera.back, [0, 0, 1], 1.2), camera.right, -0.5));
    solids.forEach((solid, owner) => {
      const onScreen = ({ point, normal }) => [
        ...camera.project(inWorld(solid, point)),
        0.72 + 0.4 * dot(rotated(solid.rotation, normal), light),
      ];
      for (const sheet of surfaceOf(solid, camera.pixels)) {
        const rows = sheet.map((row) => row.map(onScreen));
        for (let i = 1; i < rows.length; i++) {
          for (let j = 1; j < rows[i].length; j++) {
            this.#triangle(rows[i - 1][j - 1], rows[i - 1][j], rows[i][j], solid.colour, owner);
            this.#triangle(rows[i - 1][j - 1], rows[i][j - 1], rows[i][j], solid.colour, owner);
          }
        }
      }
    });
    this.layer.getContext("2d").putImageData(this.image, 0, 0);
    pen.drawImage(this.layer, 0, 0);
  }

  // The index of the solid that shows at a pixel, or -1.
  ownerAt(x, y) {
    return this.owners[Math.floor(y) * this.image.width + Math.floor(x)] ?? -1;
  }

  // A corner is x, y, nearness and brightness.
  #triangle(a, b, c, [red, green, blue], owner) {
    const { width, height, data: colours } = this.image;
    const { nearness, owners } = this;
    const [bx, by, cx, cy] = [b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]];
    const inverse = 1 / (bx * cy - by * cx);
    if (!Number.isFinite(inverse)) return;
    const left = Math.max(0, Math.ceil(Math.min(a[0], b[0], c[0])));
    const right = Math.min(width - 1, Math.max(a[0], b[0], c[0]));
    const bottom = Math.min(height - 1, Math.max(a[1], b[1], c[1]));
    for (let y = Math.max(0, Math.ceil(Math.min(a[1], b[1], c[1]))); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((x - a[0]) * cy - (y - a[1]) * cx) * inverse;
        const v = ((y - a[1]) * bx - (x - a[0]) * by) * inverse;
        if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9) continue;
        const pixel = y * width + x;
        const near = a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2]);
        if (!(near > nearness[pixel])) continue;
        const bright = a[3] + u * (b[3] - a[3]) + v * (c[3] - a[3]);
        nearness[pixel] = near;
        owners[pixel] = owner;
        colours[4 * pixel] = red * bright;
        colours[4 * pixel + 1] = green * bright;
        colours[4 * pixel + 2] = blue * bright;
        colours[4 * pixel + 3] = 255;
      }
    }
  }
}
