// Planes and terrain, as tiles around the camera's focus, and the shadows on them. They lie behind
// all solids, so that no wall or hill hides the robot. A ground has a `position` and a `rotation`,
// and a terrain also `heightAt(x, y)` in that frame.

const GROUND_TILES = 9; // From the middle to the rim

// A round length, of which the view's width holds 5 to 13.
function tileLength(camera) {
  const least = camera.width / camera.pixels / 13;
  const decade = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((step) => step * decade).find((length) => length >= least);
}

function inFrameOf(ground, point) {
  const offset = plus(point, ground.position, -1);
  return [0, 1, 2].map((axis) => dot(offset, axisOf(ground.rotation, axis)));
}

function onGround(ground, [x, y]) {
  return inWorld(ground, [x, y, ground.heightAt?.(x, y) ?? 0]);
}

function drawGround(pen, ground, camera) {
  if (dot(axisOf(ground.rotation, 2), camera.back) < -1e-6) return;
  const parts = ground.heightAt ? 3 : 1; // Of a tile's side
  const side = tileLength(camera) / parts;
  const [x, y] = inFrameOf(ground, camera.focus).map((value) => value / side);
  const reach = GROUND_TILES * parts;
  const around = (middle) =>
    Array.from({ length: 2 * reach + 2 }, (_, i) => Math.floor(middle) - reach + i);
  const [is, js] = [around(x), around(y)];
  const points = is.map((i) => js.map((j) => onGround(ground, [i * side, j * side])));
  const pixels = points.map((row) => row.map((point) => camera.project(point)));
  const light = rotated(ground.rotation, unitVector([-0.6, -0.4, 1]));
  const patches = [];
  for (let a = 0; a + 1 < is.length; a++) {
    for (let b = 0; b + 1 < js.length; b++) {
      const fade = Math.min(1, 2 - (2 * Math.hypot(is[a] + 0.5 - x, js[b] + 0.5 - y)) / reach);
      const corners = [pixels[a][b], pixels[a + 1][b], pixels[a + 1][b + 1], pixels[a][b + 1]];
      if (!(fade > 0) || camera.misses(corners)) continue;
      const normal = cross(
        plus(points[a + 1][b + 1], points[a][b], -1),
        plus(points[a][b + 1], points[a + 1][b], -1),
      );
      const dark = (Math.floor(is[a] / parts) + Math.floor(js[b] / parts)) & 1;
      const shade = fade * (0.05 + 0.06 * dark + 0.4 * (1 - dot(unitVector(normal), light)));
      patches.push({ corners, shade });
    }
  }
  pen.lineWidth = 1;
  for (const { corners, shade } of patches.sort((a, b) => a.corners[0][2] - b.corners[0][2])) {
    tracePixels(pen, corners);
    const colour = `rgb(${[215, 195, 160].map((depth) => 255 - depth * shade).join(" ")})`;
    pen.fillStyle = pen.strokeStyle = colour;
    pen.fill();
    pen.stroke(); // Closes the seams
  }
}

// The convex hull of points in a plane, by Andrew's monotone chain.
function hullOf(points) {
  const chain = (sorted) => {
    const kept = [];
    const turnsLeft = ([a, b], c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
    for (const point of sorted) {
      while (kept.length > 1 && !turnsLeft(kept.slice(-2), point)) kept.pop();
      kept.push(point);
    }
    return kept;
  };
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...chain(sorted), ...chain(sorted.toReversed())];
}

// Shadows fall straight onto a ground that is roughly level, which shows how high a foot is.
function drawShadows(pen, ground, solids, camera) {
  if (ground.rotation[8] < 0.7 || dot(axisOf(ground.rotation, 2), camera.back) < 0) return;
  pen.beginPath(); // One path, so that shadows which overlap are no darker
  for (const solid of solids) {
    const vertices = surfaceOf(solid, camera.pixels / 4).flat(2);
    const outline = hullOf(vertices.map(({ point }) => inFrameOf(ground, inWorld(solid, point))));
    outline.forEach((point, i) => {
      const [x, y] = camera.project(onGround(ground, point));
      if (i === 0) pen.moveTo(x, y);
      else pen.lineTo(x, y);
    });
  }
  pen.fillStyle = "#1c243030";
  pen.fill();
}
