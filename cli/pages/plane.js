// The robot seen from above, in its scene. docs/cli.md says which names and shapes it recognises.

const PLANE_STYLES = {
  driven: { name: "way so far", colour: COLOURS[0], width: 2.5 },
  later: { name: "way to come", colour: "#a9cbe3", width: 1.5 },
  plan: { name: "plan", colour: COLOURS[1], width: 3 },
  rollouts: ROLLOUT_STYLE,
  path: { name: "path", colour: COLOURS[2], dash: "6 4" },
  obstacles: { name: "obstacles and where they head", colour: "#9b4d8a" },
  goal: { name: "goal", colour: COLOURS[2], width: 2.5 },
  map: { name: "map, darker where higher", colour: "#6b7480", width: 8 },
};

function rowsOf(values, columns) {
  return Array.from({ length: values.length / columns }, (_, row) =>
    values.slice(row * columns, (row + 1) * columns),
  );
}

function obstaclesOf({ values, columns }) {
  const velocity = { 5: 2, 7: 3 }[columns];
  return rowsOf(values, columns).map((row) => ({
    x: row[0],
    y: row[1],
    radius: Math.abs(row.at(-1)),
    vx: velocity ? row[velocity] : 0,
    vy: velocity ? row[velocity + 1] : 0,
  }));
}

// The newest version of each map, path and set of obstacles, in drawing order.
function sceneAt(tick) {
  const newest = new Map();
  for (const item of data.scene) if (item.tick <= tick) newest.set(item.name, item);
  return ["map", "path", "obstacles", "goal"].flatMap((kind) =>
    [...newest.values()].filter((item) => item.kind === kind),
  );
}

function mapImage({ columns, rows, pixels }) {
  const picture = html("canvas", { width: columns, height: rows });
  const image = new ImageData(columns, rows);
  const levels = atob(pixels);
  for (let i = 0; i < levels.length; i++) {
    const flipped = (rows - 1 - Math.floor(i / columns)) * columns + (i % columns);
    image.data.set([60, 68, 82, 0.8 * levels.charCodeAt(i)], 4 * flipped);
  }
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture.toDataURL();
}

// Points that span the paths, the goal and the obstacles that stand still.
function landmarks() {
  return sceneAt(0).flatMap((item) => {
    if (item.kind === "path") return rowsOf(item.points, 2);
    if (item.kind === "map") return [];
    if (item.kind === "goal") return [item.values];
    return obstaclesOf(item)
      .filter(({ vx, vy }) => !vx && !vy)
      .flatMap(({ x, y, radius }) => [
        [x - radius, y - radius],
        [x + radius, y + radius],
      ]);
  });
}

// Scales of equal units around these points.
function planeScales(points, [left, top, right, bottom]) {
  const ranges = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
  const sizes = [right - left, bottom - top];
  const needed = Math.max(...ranges.map(([low, high], axis) => (high - low) / sizes[axis]));
  const unit = needed > 1e-9 ? 1.25 * needed : 1 / sizes[0]; // At rest, only rounding has a size.
  const [xs, ys] = ranges.map(([low, high], axis) =>
    [-1, 1].map((side) => (low + high + side * unit * sizes[axis]) / 2),
  );
  return { x: linearScale(xs, [left, right], 14), y: linearScale(ys, [bottom, top], 9), unit };
}

function drawSceneItem(item, { x, y, unit }, planSeconds) {
  if (item.kind === "map") {
    item.href ??= mapImage(item);
    return svg("image", {
      class: "map",
      href: item.href,
      x: x.at(item.x),
      y: y.at(item.y + item.rows * item.size),
      width: (item.columns * item.size) / unit,
      height: (item.rows * item.size) / unit,
    });
  }
  if (item.kind === "path") {
    const d = pathThrough(rowsOf(item.points, 2), x, y) + (item.closed ? "Z" : "");
    return svg("path", { class: "route", d, ...stroke(PLANE_STYLES.path) });
  }
  if (item.kind === "goal") {
    const d = `M${x.at(item.values[0])},${y.at(item.values[1])}m-7,-7l14,14m0,-14l-14,14`;
    return svg("path", { class: "goal", d, ...stroke(PLANE_STYLES.goal) });
  }
  const style = stroke(PLANE_STYLES.obstacles);
  return svg(
    "g",
    {},
    obstaclesOf(item).map((o) => [
      svg(
        "circle",
        {
          class: "obstacle",
          cx: x.at(o.x),
          cy: y.at(o.y),
          r: o.radius / unit,
          ...style,
          fill: style.stroke,
          "fill-opacity": 0.25,
        },
        svg("title", {}, item.name),
      ),
      svg("path", {
        ...style,
        d: pathThrough(
          [
            [o.x, o.y],
            [o.x + o.vx * planSeconds, o.y + o.vy * planSeconds],
          ],
          x,
          y,
        ),
      }),
    ]),
  );
}

// Returns nothing if the problem has no plane. Else the element, `show(index)` for a tick, and
// `holds(tick)`, which says whether a tick that came later still fits.
function makePlane() {
  const axes = [
    ["x", "y"],
    ["position[0]", "position[1]"],
  ].find((names) => names.every((name) => data.states.includes(name)));
  if (!axes) return undefined;
  const place = (state) => axes.map((name) => state[data.states.indexOf(name)]);
  const yaw = data.states.indexOf("yaw");
  const wayOf = (ticks) => ticks.map((tick) => place(tick.state));
  const along = (states) => rowsOf(states, data.states.length).map(place);
  const trail = wayOf([...data.ticks, data.end]);
  const last = data.ticks.at(-1);
  // The rollouts' first steps give a robot at rest a scale; their ends can be anywhere.
  const beginning = (states) => along(states).filter((_, step, all) => step < all.length / 3);
  const ahead = data.live ? [...along(last.plan_states), ...last.rollouts.flatMap(beginning)] : [];

  const root = canvas(900, 470, "The plane");
  const scales = planeScales([...trail, ...ahead, ...landmarks()], [44, 6, 894, 450]);
  const { x, y } = scales;
  const scene = svg("g");
  const ways = ["later", "driven", "rollouts", "plan"];
  const [later, driven, rollouts, plan] = ways.map((name) =>
    svg("path", { class: name, ...stroke(PLANE_STYLES[name]) }),
  );
  const robot = svg("path", {
    class: "robot",
    fill: "#1c2430",
    stroke: "#fff",
    d: yaw < 0 ? "M6,0A6,6 0 1 0 -6,0A6,6 0 1 0 6,0" : "M11,0L-7,7L-3,0L-7,-7Z",
  });
  drawAxes(root, x, y).append(scene, later, driven, rollouts, plan, robot);
  if (!data.live) later.setAttribute("d", pathThrough(trail, x, y));

  const drawn = new Map(); // By name: a map must not be decoded again at each tick.
  const show = (index) => {
    const tick = data.ticks[index];
    const planSeconds = (tick.plan_state_times.at(-1) ?? tick.time) - tick.time;
    for (const item of sceneAt(index)) {
      const old = drawn.get(item.name);
      if (old?.item === item) continue;
      const node = drawSceneItem(item, scales, planSeconds);
      if (old) old.node.replaceWith(node);
      else scene.append(node);
      drawn.set(item.name, { item, node });
    }
    driven.setAttribute("d", pathThrough(wayOf(data.ticks.slice(0, index + 1)), x, y));
    rollouts.setAttribute("d", pathsThrough((tick.rollouts ?? []).map(along), x, y));
    plan.setAttribute("d", pathThrough(along(tick.plan_states), x, y));
    const degrees = yaw < 0 ? 0 : (-tick.state[yaw] * 180) / Math.PI;
    const [east, north] = place(tick.state);
    robot.setAttribute("transform", `translate(${x.at(east)} ${y.at(north)}) rotate(${degrees})`);
  };
  const isOff = (scale, value) =>
    (scale.at(value) - scale.range[0]) * (scale.at(value) - scale.range[1]) > 0;
  const holds = (tick) =>
    data.scene.every((item) => drawn.has(item.name)) &&
    ![place(tick.state), ...along(tick.plan_states), ...landmarks()].some(
      (point) => isOff(x, point[0]) || isOff(y, point[1]),
    );
  const kinds = new Set([
    ...ways.filter((name) => name !== (data.live ? "later" : "rollouts")),
    ...data.scene.map((item) => item.kind),
  ]);
  const element = html(
    "figure",
    { class: "card plane" },
    html("figcaption", {}, `From above: ${axes[0]} to the right, ${axes[1]} up`),
    root,
    legend([...kinds].map((kind) => PLANE_STYLES[kind])),
  );
  return { element, show, holds };
}
