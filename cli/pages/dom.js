// Builds elements. Strings become text nodes, so a name from a problem is never read as markup.

const data = JSON.parse(document.getElementById("data").textContent);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// A cell is its text, or an element.
function table(header, rows) {
  const row = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, cell)),
    );
  return html(
    "table",
    {},
    row("th", header),
    rows.map((cells) => row("td", cells)),
  );
}

// In the data, null stands for a number that is not finite.
function figure(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size >= 1000 && size < 1e8) return value.toFixed(0);
  const rounded = Number(value.toPrecision(4));
  return size !== 0 && (size < 1e-3 || size >= 1e8) ? rounded.toExponential() : String(rounded);
}

function assignments(object) {
  return Object.entries(object)
    .map(([name, value]) => `${name}=${value}`)
    .join(", ")
    .replace(/\d+\.\d{10,}/g, (digits) => Number(digits).toPrecision(6));
}

// Okabe and Ito's colours, which stay apart under colour blindness, and two more.
const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#222222",
  "#7d5ba6",
  "#8c6d31",
];

const ROLLOUT_STYLE = { name: "sampled rollouts", colour: "#e69f00bb", width: 1 };

function lineStyle(index) {
  const dashes = ["none", "7 3", "2 3"];
  return {
    colour: COLOURS[index % COLOURS.length],
    dash: dashes[Math.floor(index / COLOURS.length) % dashes.length],
  };
}

function stroke({ colour, dash = "none", width = 1.5 }) {
  return {
    fill: "none",
    stroke: colour,
    "stroke-width": width,
    "stroke-dasharray": dash,
    "stroke-linejoin": "round",
  };
}
