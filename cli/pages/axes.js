// Scales, ticks and the frame of a plot. Styles are attributes, so that a saved SVG keeps them.

function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return low <= high ? [low, high] : [0, 1];
}

// A constant gets a range around it, also when rounding makes it flicker.
function padded([low, high], share) {
  const flat = high - low <= 1e-9 * Math.max(Math.abs(low), Math.abs(high));
  const margin = flat ? Math.abs(low) / 10 || 1 : (high - low) * share;
  return [low - margin, high + margin];
}

// At most about `count` round numbers, each with its label.
function roundTicks([low, high], count, steps = [1, 2, 5, 10], least = 0) {
  const rough = Math.max((high - low) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * steps.find((multiple) => multiple * power >= rough * 0.999);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high && ticks.length <= count; k++) {
    const value = Number((k * step).toPrecision(12));
    const long = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e7);
    ticks.push([value, long ? value.toExponential() : String(value)]);
  }
  return ticks;
}

// Maps `domain` to `range`, in pixels.
function linearScale(domain, range, count) {
  const slope = (range[1] - range[0]) / (domain[1] - domain[0]);
  return {
    range,
    at: (value) => (Number.isFinite(value) ? range[0] + (value - domain[0]) * slope : NaN),
    valueAt: (pixel) => domain[0] + (pixel - range[0]) / slope,
    ticks: roundTicks(domain, count),
  };
}

// Logarithmic if that is allowed and the positive values span more than two decades.
function fittedScale(values, range, count, allowLog) {
  const powers = extent(values.map(Math.log10));
  if (!allowLog || powers[1] - powers[0] <= 2) {
    return linearScale(padded(extent(values), 0.05), range, count);
  }
  const domain = padded(powers, 0.05);
  const exponents = linearScale(domain, range, count);
  const ticks = roundTicks(domain, count, [1, 2, 3, 5, 10], 1).map(([power]) => [
    10 ** power,
    Math.abs(power) > 3 ? `1e${power}` : figure(10 ** power),
  ]);
  return { range, at: (value) => exponents.at(Math.log10(value)), ticks };
}

function label(x, y, anchor, text, attributes = {}) {
  return svg("text", { x, y, "text-anchor": anchor, fill: "#586273", ...attributes }, text);
}

function canvas(width, height, title) {
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": title,
      "font-family": "sans-serif",
      "font-size": 11,
    },
    svg("rect", { width, height, fill: "#fff" }),
  );
}

// Draws grid and labels, and returns a layer that clips what is added to it.
function drawAxes(root, x, y) {
  const [left, right] = x.range;
  const [bottom, top] = y.range;
  const grid = (d) => svg("path", { d, stroke: "#e8ebef" });
  for (const [value, text] of x.ticks) {
    const at = x.at(value).toFixed(1);
    const rows = text.split("\n").map((row, i) => label(at, bottom + 14 + 12 * i, "middle", row));
    root.append(grid(`M${at},${top}V${bottom}`), ...rows);
  }
  for (const [value, text] of y.ticks) {
    const at = y.at(value).toFixed(1);
    root.append(grid(`M${left},${at}H${right}`), label(left - 5, at, "end", text, { dy: 4 }));
  }
  const [width, height] = [right - left, bottom - top];
  return root.appendChild(
    svg("svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` }),
  );
}

// Path data through [x, y] points, with a gap at each that is not finite. With `held`, a value
// stays until the next point.
function pathThrough(points, x, y, held = false) {
  let d = "";
  let drawing = false;
  for (const point of points) {
    const pixels = [x.at(point[0]), y.at(point[1])];
    const visible = pixels.every(Number.isFinite);
    const [px, py] = pixels.map((pixel) => Math.max(-1e6, Math.min(pixel, 1e6)).toFixed(1));
    if (visible) d += !drawing ? `M${px},${py}` : held ? `H${px}V${py}` : `L${px},${py}`;
    drawing = visible;
  }
  return d;
}

function pathsThrough(lists, x, y) {
  return lists.map((points) => pathThrough(points, x, y)).join("");
}

function legend(lines) {
  return html(
    "div",
    { class: "legend" },
    lines.map((line) =>
      html(
        "span",
        {},
        svg("svg", { width: 20, height: 10 }, svg("path", { d: "M0,5H20", ...stroke(line) })),
        line.name,
      ),
    ),
  );
}
