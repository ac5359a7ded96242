// A mechanism in 3D, on a canvas. It needs solids.js, camera.js and ground.js, and no page's data.
//
//   parts: { bodies: [{ name, parent }], geoms: [{ name, kind, body }] }, where -1 is the world
//   pose:  { bodies: [position], geoms: [{ size, position, rotation }] }, in the world's frame
//
// In a pose, a terrain also has `heightAt(x, y)`.

const TREE_COLOURS = [
  [30, 130, 195],
  [230, 159, 0],
  [0, 158, 115],
  [204, 121, 167],
];
const FIXED_COLOUR = [165, 172, 184];
const TRAIL_COLOUR = "#d55e00";

const isGround = ({ kind }) => kind === "plane" || kind === "terrain";
const isDrawable = ({ size, position, rotation }) =>
  [...size, ...position, ...rotation].every((value) => Math.abs(value) < 1e30);

// Sorts a mechanism's parts by what they do in some poses.
class DrawnParts {
  constructor(parts, poses) {
    this.parts = parts;
    this.roots = [];
    for (const { parent } of parts.bodies) this.roots.push(this.roots[parent] ?? this.roots.length);
    const trees = [...new Set(this.roots)];
    const moments = (some) => poses.map((pose) => this.pointsOf(pose, some));
    const moves = (tree) => new Set(moments([tree]).map(String)).size > 1;
    const bodiesIn = (some) => this.roots.filter((root) => some.includes(root)).length;
    const moving = trees.filter(moves);
    this.actors = moving.length > 0 ? moving : trees;
    this.actors.sort((a, b) => bodiesIn([b]) - bodiesIn([a]));

    // A robot that leaves loose objects behind is followed alone.
    const first = this.actors.slice(0, 1);
    const alone =
      2 * bodiesIn(first) > bodiesIn(this.actors) &&
      sizeOver(moments(this.actors)) > 3 * sizeOver(moments(first));
    this.subject = alone ? first : this.actors;
    this.moments = moments(this.subject);
    this.boneRadius = 0.02 * (sizeOver(this.moments) || 1);
  }

  geomsOf(pose) {
    return this.parts.geoms.map((geom, i) => ({ ...geom, ...pose.geoms[i] }));
  }

  // Points that span these trees.
  pointsOf(pose, trees) {
    const belongs = (body) => trees.includes(this.roots[body]);
    return [
      ...pose.bodies.filter((_, body) => belongs(body)),
      ...this.geomsOf(pose)
        .filter((geom) => belongs(geom.body) && !isGround(geom))
        .flatMap(cornersOf),
    ];
  }

  // The geoms, and a skeleton for the bodies that have none.
  solidsOf(pose) {
    const { bodies, geoms } = this.parts;
    const shaped = new Set(geoms.map((geom) => geom.body));
    const bone = (body, to, radius, shade) => ({
      ...capsuleBetween(pose.bodies[body], pose.bodies[to], radius),
      body,
      shade,
    });
    const skeleton = bodies.flatMap(({ parent }, body) => [
      ...(shaped.has(body) ? [] : [bone(body, body, 1.5 * this.boneRadius, 0.55)]),
      ...(parent < 0 || shaped.has(parent) ? [] : [bone(parent, body, this.boneRadius, 1)]),
    ]);
    // A body's later geoms are darker, so that a foot stands out from its leg.
    const shapes = this.geomsOf(pose).map((geom, i) => ({
      ...geom,
      shade: geom.body >= 0 && geoms.findIndex(({ body }) => body === geom.body) < i ? 0.55 : 1,
    }));
    const solids = [...shapes.filter((geom) => !isGround(geom)), ...skeleton];
    return solids.filter(isDrawable).map((solid) => {
      const actor = this.actors.indexOf(this.roots[solid.body]);
      const colour = actor < 0 ? FIXED_COLOUR : TREE_COLOURS[actor % TREE_COLOURS.length];
      return {
        ...solid,
        name: solid.name || (bodies[solid.body]?.name ?? solid.kind),
        colour: colour.map((level) => level * solid.shade),
        moves: actor >= 0,
      };
    });
  }
}

function listenForTurns(element, camera, redraw) {
  let last;
  element.onpointerdown = (event) => {
    element.setPointerCapture(event.pointerId);
    last = event;
  };
  element.onlostpointercapture = () => (last = undefined);
  element.addEventListener("pointermove", (event) => {
    if (!last) return;
    camera.turn((last.clientX - event.clientX) / 150, (event.clientY - last.clientY) / 150);
    last = event;
    redraw();
  });
  const perform = (event, action) => {
    if (!action) return;
    event.preventDefault();
    action();
    redraw();
  };
  const keys = {
    ArrowLeft: () => camera.turn(Math.PI / 12, 0),
    ArrowRight: () => camera.turn(-Math.PI / 12, 0),
    ArrowUp: () => camera.turn(0, -Math.PI / 12),
    ArrowDown: () => camera.turn(0, Math.PI / 12),
    "+": () => camera.zoom(1.25),
    "-": () => camera.zoom(0.8),
  };
  element.onkeydown = (event) =>
    perform(event, !(event.ctrlKey || event.metaKey || event.altKey) && keys[event.key]);
  element.ondblclick = (event) => perform(event, () => camera.reset());
  // The wheel alone scrolls the page. A pinch comes as the wheel with Ctrl.
  element.onwheel = (event) =>
    perform(event, event.ctrlKey && (() => camera.zoom(Math.exp(-event.deltaY / 300))));
}

// `poses` are a sample of those to come, from which the first view is chosen. `tell` hears the name
// of the part under the pointer, or "", and the length of a ground's tiles, or 0.
// With `mayLeave`, those poses say nothing of where the mechanism will go.
// Returns the canvas, and `show(pose, trails, faintTrails)`, where each trail is a list of points.
function makeMechanismView(parts, poses, tell, mayLeave) {
  const [width, height] = [1600, 840]; // About twice its size on a screen, for smooth edges
  const element = Object.assign(document.createElement("canvas"), { width, height, tabIndex: 0 });
  const pen = element.getContext("2d");
  const painter = new SolidPainter(width, height);
  const isSound = (pose) =>
    pose.geoms.every(isDrawable) && pose.bodies.flat().every((value) => Math.abs(value) < 1e30);
  const sound = poses.filter(isSound);
  const drawn = new DrawnParts(parts, sound);
  const fixed = sound.slice(0, 1).flatMap((pose) => drawn.solidsOf(pose).filter((s) => !s.moves));
  const camera = new Camera(width, height, drawn.moments, fixed.map(cornersOf));
  if (mayLeave) camera.keepInView();

  let [solids, grounds, trails, faintTrails] = [[], [], [], []];
  let pointer;
  const report = () => {
    const solid = pointer && solids[painter.ownerAt(...pointer)];
    tell(solid?.name ?? "", grounds.length > 0 ? tileLength(camera) : 0);
  };
  const drawTrails = (some, strokeStyle, lineWidth) => {
    Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" });
    for (const trail of some) {
      const pixels = trail.map((point) => camera.project(point));
      tracePixels(pen, pixels);
      pen.stroke();
    }
  };
  const draw = () => {
    pen.clearRect(0, 0, width, height);
    for (const ground of grounds) drawGround(pen, ground, camera);
    const moving = solids.filter((solid) => solid.moves);
    for (const ground of grounds) drawShadows(pen, ground, moving, camera);
    painter.paint(pen, solids, camera);
    drawTrails(faintTrails, ROLLOUT_STYLE.colour, 2);
    drawTrails(trails, TRAIL_COLOUR, 4);
    report();
  };
  listenForTurns(element, camera, draw);
  element.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    pointer = [offsetX, offsetY].map((offset) => (offset * width) / element.clientWidth);
    report();
  });
  element.onpointerleave = () => {
    pointer = undefined;
    report();
  };

  const show = (pose, newTrails = [], newFaintTrails = []) => {
    if (isSound(pose)) camera.follow(drawn.pointsOf(pose, drawn.subject));
    solids = drawn.solidsOf(pose);
    grounds = drawn.geomsOf(pose).filter((geom) => isGround(geom) && isDrawable(geom));
    [trails, faintTrails] = [newTrails, newFaintTrails];
    draw();
  };
  return { element, show };
}
