// A parallel projection that keeps a subject in view, with z up. A subject is a list of points.

function boundsOf(points) {
  const along = (pick, start) =>
    [0, 1, 2].map((axis) => points.reduce((most, point) => pick(most, point[axis]), start));
  const [low, high] = [along(Math.min, Infinity), along(Math.max, -Infinity)];
  const spans = plus(high, low, -1);
  return points.length > 0
    ? { spans, middle: plus(low, spans, 0.5) }
    : { spans: [0, 0, 0], middle: [0, 0, 0] };
}

function meanOf(points) {
  return points.reduce((sum, point) => plus(sum, point, 1 / points.length), [0, 0, 0]);
}

// The diagonal of the box around a subject, at the moment when that is largest.
function sizeOver(moments) {
  return Math.max(0, ...moments.map((points) => Math.hypot(...boundsOf(points).spans)));
}

// Azimuth and elevation: across the plane that the points move in, if there is one.
function firstAngles(moments, size) {
  const ways = (moments[0] ?? []).map((_, i) => boundsOf(moments.map((points) => points[i])).spans);
  const [x, y, z] = boundsOf([[0, 0, 0], ...ways]).spans.map((span) => span > 0.01 * size);
  if (!y && (x || z)) return [-Math.PI / 2, 0.2];
  if (!x && y && z) return [0, 0.2];
  if (!z && y) return [-Math.PI / 2, Math.PI / 2];
  return [-1.05, 0.38];
}

function tracePixels(pen, pixels) {
  pen.beginPath();
  for (const [x, y] of pixels) pen.lineTo(x, y);
}

class Camera {
  // `moments` has the same points of the subject at some times. The first view also takes in those
  // `landmarks`, each a list of points, that are near a subject which stays in one place.
  constructor(width, height, moments, landmarks) {
    this.width = width;
    this.height = height;
    this.size = sizeOver(moments) || 1;
    const { middle, spans } = boundsOf(moments.map(meanOf));
    const travels = spans.map((span) => span > 1.5 * this.size);
    const all = moments.flat();
    const reach = 1.5 * Math.hypot(...boundsOf(all).spans);
    const isNear = (point) => Math.hypot(...plus(point, middle, -1)) < reach;
    const near = travels.includes(true) ? [] : landmarks.filter((points) => points.every(isNear));
    this.home = boundsOf(all.concat(...near)).middle;
    // Along an axis on which the subject stayed near home, the view waits until it leaves.
    this.slack = travels.map((does, axis) => (does ? 0 : spans[axis] + reach));

    this.firstAngles = firstAngles(moments, this.size);
    this.#aim(...this.firstAngles);
    const offsets = moments.flatMap((points) => {
      this.follow(points);
      return points.concat(...near).map((point) => plus(point, this.focus, -1));
    });
    const most = (axis) => offsets.reduce((far, to) => Math.max(far, Math.abs(dot(to, axis))), 0);
    const half = Math.max(most(this.right) / width, most(this.up) / height);
    this.firstPixels = 0.38 / (half || this.size / height);
    this.focus = this.home;
    this.reset();
  }

  reset() {
    this.pixels = this.firstPixels; // A unit of length on the screen
    this.#aim(...this.firstAngles);
  }

  turn(sideways, upwards) {
    const elevation = Math.min(Math.PI / 2, Math.max(0, this.elevation + upwards));
    this.#aim(this.azimuth + sideways, elevation);
  }

  zoom(factor) {
    const first = this.firstPixels;
    this.pixels = Math.min(30 * first, Math.max(first / 30, this.pixels * factor));
  }

  // For a subject that may go anywhere.
  keepInView() {
    const rooms = [this.width / 5, this.width / 5, this.height / 5];
    this.slack = this.slack.map((slack, axis) => Math.min(slack, rooms[axis] / this.firstPixels));
  }

  follow(points) {
    if (points.length === 0) return;
    this.focus = meanOf(points).map((value, axis) =>
      Math.min(value + this.slack[axis], Math.max(value - this.slack[axis], this.home[axis])),
    );
  }

  // The pixel's x and y, and how near the point is to the eye.
  project(point) {
    const offset = plus(point, this.focus, -1);
    return [
      this.width / 2 + this.pixels * dot(offset, this.right),
      this.height / 2 - this.pixels * dot(offset, this.up),
      dot(offset, this.back),
    ];
  }

  // Whether all of these pixels lie beyond one edge of the view.
  misses(pixels) {
    return [this.width, this.height].some(
      (end, axis) => pixels.every((at) => at[axis] < 0) || pixels.every((at) => at[axis] > end),
    );
  }

  #aim(azimuth, elevation) {
    this.azimuth = azimuth;
    this.elevation = elevation;
    const level = Math.cos(elevation);
    this.back = [level * Math.cos(azimuth), level * Math.sin(azimuth), Math.sin(elevation)];
    this.right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
    this.up = cross(this.back, this.right);
  }
}
