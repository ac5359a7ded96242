// The view of a mechanism. cli/simulation/poser.cc writes its numbers, and motion.cc a report's.

const FRAMING_POSES = 60;

function bytesOf(base64) {
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

// Bilinear between the centres of a map's pixels, and level beyond them.
function heightsOf({ x, y, size, columns, rows, low, high, pixels }) {
  const levels = bytesOf(pixels);
  const between = (place, count, at) => {
    const inside = Math.min(count - 1, Math.max(0, place - 0.5));
    const [first, share] = [Math.floor(inside), inside % 1];
    return (1 - share) * at(first) + share * at(Math.ceil(inside));
  };
  const levelAt = (a, b) =>
    between((b - y) / size, rows, (row) =>
      between((a - x) / size, columns, (column) => levels[row * columns + column]),
    );
  return (a, b) => low + ((high - low) * levelAt(a, b)) / 255;
}

// Takes a pose off the front of `numbers`.
function takePose(numbers, scene) {
  const { bodies, geoms } = data.motion.parts;
  const take = (count) => numbers.splice(0, count);
  const heights = (name) => {
    const map = scene.find((item) => item.name === name);
    return map && (map.heightAt ??= heightsOf(map));
  };
  return {
    bodies: bodies.map(() => take(3)),
    geoms: geoms.map(({ map }) => ({
      size: take(3),
      position: take(3),
      rotation: take(9),
      heightAt: heights(map),
    })),
  };
}

function trailsOf(numbers) {
  const { trails } = data.motion;
  const points = rowsOf(numbers, 3);
  return Array.from({ length: trails }, (_, tip) => points.filter((_, i) => i % trails === tip));
}

function motionReader({ first, changing, changes }) {
  const differences = new Float32Array(bytesOf(changes).buffer);
  return (index) => {
    const row = [...first];
    changing.forEach((column, i) => (row[column] += differences[index * changing.length + i]));
    return { pose: takePose(row, sceneAt(index)), trails: trailsOf(row) };
  };
}

// makeMechanismView, with a caption and a legend.
function makeMechanismFigure(poses) {
  const [part, scale] = [html("span", { class: "part" }), html("span", { class: "note" })];
  const tell = (name, tile) => {
    part.textContent = name;
    scale.textContent = tile ? `Tiles of ${figure(tile)} m` : "";
  };
  const view = makeMechanismView(data.motion.parts, poses, tell, data.live);
  view.element.setAttribute("aria-label", "The mechanism");
  const help = "Drag to turn, Ctrl and the wheel to zoom, double-click to go back";
  const plan = { name: "plan", colour: TRAIL_COLOUR, width: 2 };
  const key = legend(data.live ? [plan, ROLLOUT_STYLE] : [plan]);
  key.append(scale, html("span", { class: "note" }, help));
  const element = html(
    "figure",
    { class: "card motion" },
    html("figcaption", {}, html("span", {}, "The mechanism"), part),
    view.element,
    key,
  );
  return { element, show: view.show };
}

// For a report: the element and a function that shows a tick, or nothing if there is no mechanism.
function makeMotion() {
  if (!data.motion) return undefined;
  const read = motionReader(data.motion);
  // The last ticks of a run that diverges are far out, and would shrink the robot to a dot.
  const wild = data.ticks.findIndex((tick) => !tick.state.every((value) => Math.abs(value) < 1e3));
  const usable = data.failure === "diverged" && wild >= 0 ? Math.max(1, wild) : data.ticks.length;
  const count = Math.min(FRAMING_POSES, usable);
  const poses = Array.from(
    { length: count },
    (_, i) => read(Math.round((i * (usable - 1)) / Math.max(1, count - 1))).pose,
  );
  const view = makeMechanismFigure(poses);
  const show = (index) => {
    const { pose, trails } = read(index);
    view.show(pose, trails);
  };
  return { element: view.element, show };
}
