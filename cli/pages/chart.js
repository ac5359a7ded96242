// A line chart as SVG. A line has `points`, each [x, y] or, with a band, [x, y, low, high]; and a
// `colour`, and may have `name`, `dash`, `width`, `held` and `dots`.

function drawBand(layer, line, x, y, opacity) {
  const known = line.points.filter(
    (point) =>
      point.length === 4 && [point[2], point[3]].every((edge) => Number.isFinite(y.at(edge))),
  );
  if (known.length === 0) return;
  if (line.apart || known.length === 1) {
    const d = known
      .map(([at, , low, high]) =>
        pathThrough(
          [
            [at, low],
            [at, high],
          ],
          x,
          y,
        ),
      )
      .join("");
    layer.append(svg("path", { d, ...stroke({ colour: line.colour, width: 2 }) }));
    return;
  }
  const outline = [
    ...known.map((point) => [point[0], point[2]]),
    ...known.map((point) => [point[0], point[3]]).reverse(),
  ];
  layer.append(svg("path", { d: pathThrough(outline, x, y), fill: line.colour, opacity }));
}

function drawLine(layer, line, x, y) {
  if (!line.apart) {
    layer.append(svg("path", { d: pathThrough(line.points, x, y, line.held), ...stroke(line) }));
  }
  for (const [at, value] of line.dots ? line.points : []) {
    if (!Number.isFinite(y.at(value))) continue;
    layer.append(
      svg(
        "circle",
        {
          cx: x.at(at).toFixed(1),
          cy: y.at(value).toFixed(1),
          r: line.apart ? 4 : 2.5,
          fill: line.colour,
        },
        svg("title", {}, `${line.name}: ${figure(value)}`),
      ),
    );
  }
}

// `box` is [left, top, right, bottom] in pixels. `include` widens the y axis to more values.
function drawChart(root, box, { lines, xDomain, xTicks, include = [], allowLog = false }) {
  const [left, top, right, bottom] = box;
  const x = linearScale(xDomain, [left, right], 8);
  if (xTicks) x.ticks = xTicks;
  const values = lines.flatMap((line) => line.points.flatMap((point) => point.slice(1)));
  const y = fittedScale(
    values.concat(include),
    [bottom, top],
    Math.ceil((bottom - top) / 28),
    allowLog,
  );
  const layer = drawAxes(root, x, y);
  const opacity = Math.min(0.14, 0.3 / lines.length).toFixed(3); // Bands pile up.
  for (const line of lines) drawBand(layer, line, x, y, opacity);
  for (const line of lines) drawLine(layer, line, x, y);
  return { x, y, layer };
}
