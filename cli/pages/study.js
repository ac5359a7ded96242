// The page of `trmpc study`. Its data are the rows of summary.csv and pairs.csv.

const MEASURES = { cost: "cost", smoothness: "smoothness", solve_us: "step time in µs" };
const unique = (values) => [...new Set(values)];

// The paper's methods have a colour for each sampler and a dash for each rule.
function methodStyle(experiment, method, index) {
  const parts =
    experiment.name !== "grid" && /^(ds|Sobol|Halton|random) ?(TR|MPPI|CEM)$/.exec(method);
  if (!parts) return { ...lineStyle(index), width: 2 };
  return {
    colour: COLOURS[["ds", "Sobol", "Halton", "random"].indexOf(parts[1])],
    dash: { TR: "none", MPPI: "7 3", CEM: "2 3" }[parts[2]],
    width: 2,
  };
}

// Where a row stands on the x axis. Values that are not all numbers are spaced evenly, and without
// an axis the methods stand side by side.
function xAxis({ axis, summary }) {
  const key = axis ? "value" : "method";
  const names = unique(summary.map((row) => row[key]));
  const numeric = axis && names.every((name) => Number.isFinite(Number(name)));
  const place = (name) => (numeric ? Number(name) : names.indexOf(name));
  const places = names.map(place);
  const domain = numeric ? padded(extent(places), 0.03) : [-0.5, names.length - 0.5];
  const ticks = [];
  for (const name of axis ? names.toSorted((a, b) => place(a) - place(b)) : []) {
    const gap = (place(name) - (ticks.at(-1)?.[0] ?? -Infinity)) / (domain[1] - domain[0]);
    if (gap * 570 > 7 * name.length + 4) ticks.push([place(name), name]);
  }
  // A method's name gets two rows. If that is too little, the legend has to do.
  const fits = (row) => row.length * names.length <= 85;
  const lettered = names.map((name, index) => {
    const rows = name.replace(" ", "\n");
    return [index, rows.split("\n").every(fits) ? rows : ""];
  });
  return { at: (row) => place(row[key]), domain, ticks: axis ? ticks : lettered };
}

// Inside the SVG, so that a saved plot has it. Returns the height that it ends at.
function drawLegend(root, lines, top) {
  let [left, middle] = [16, top];
  for (const line of lines) {
    const width = 42 + 6.4 * line.name.length;
    if (left > 16 && left + width > 640) [left, middle] = [16, middle + 16];
    root.append(
      svg("path", { d: `M${left},${middle}h22`, ...stroke(line) }),
      label(left + 27, middle + 4, "start", line.name, { fill: "#1c2430" }),
    );
    left += width;
  }
  return middle + 12;
}

// `read` gives a row's [y], or [y, low, high].
function plot(experiment, name, title, rows, read, options) {
  const x = xAxis(experiment);
  const lines = unique(experiment.summary.map((row) => row.method))
    .map((method, index) => ({
      ...methodStyle(experiment, method, index),
      name: method,
      dots: true,
      apart: !experiment.axis,
      points: rows
        .filter((row) => row.method === method)
        .map((row) => [x.at(row), ...read(row)])
        .sort((a, b) => a[0] - b[0]),
    }))
    .filter((line) => line.points.length > 0);

  const root = canvas(640, 2000, title);
  root.append(
    label(16, 18, "start", `${experiment.problem}: ${title}`, {
      fill: "#1c2430",
      "font-size": 13,
      "font-weight": 600,
    }),
    label(343, 312, "middle", experiment.axis),
  );
  const chart = drawChart(root, [58, 30, 628, 282], {
    lines,
    xDomain: x.domain,
    xTicks: x.ticks,
    ...options,
  });
  if (name.endsWith("difference")) {
    chart.layer.append(svg("path", { d: `M0,${chart.y.at(0)}H640`, stroke: "#1c2430" }));
  }
  root.setAttribute("viewBox", `0 0 640 ${drawLegend(root, lines, 328)}`);
  const save = html(
    "a",
    {
      download: `${experiment.problem}-${experiment.name}-${name}.svg`,
      href: `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(root))}`,
    },
    "Save as SVG",
  );
  return html("figure", { class: "card" }, root, html("div", { class: "legend" }, save));
}

function levelPlot(experiment, measure) {
  if (measure === "success") {
    return plot(
      experiment,
      measure,
      "runs that succeeded, %",
      experiment.summary,
      (row) => [(100 * row.successes) / row.runs],
      { include: [0, 100] },
    );
  }
  return plot(
    experiment,
    measure,
    `${MEASURES[measure]}, median and quartiles`,
    experiment.summary,
    (row) => ["median", "q1", "q3"].map((part) => row[`${measure}_${part}`]),
    { allowLog: true },
  );
}

const differenceOf = (pair, measure) =>
  ["difference", "low", "high"].map((part) => pair[`${measure}_${part}`]);

function differenceCell(pair, measure) {
  if (!pair) return "baseline";
  const [mean, low, high] = differenceOf(pair, measure);
  const verdict = high < 0 ? "good" : low > 0 ? "bad" : "note";
  return html("span", { class: verdict }, `${figure(mean)} [${figure(low)}, ${figure(high)}]`);
}

function comparison(experiment, baseline) {
  const pairs = experiment.pairs.filter(baseline.selects);
  const measures = experiment.plots.filter((measure) => measure in MEASURES);
  const pairOf = (row) =>
    pairs.find((pair) => pair.method === row.method && pair.value === row.value);
  // A baseline value is a point of each line: it differs from itself by nothing.
  const rows = experiment.summary.filter((row) => pairOf(row) || baseline.isValue);
  const plots = measures.map((measure) =>
    plot(
      experiment,
      `${measure}-difference`,
      `${MEASURES[measure]} minus ${baseline.name}, mean and 95 % interval`,
      rows,
      (row) => (pairOf(row) ? differenceOf(pairOf(row), measure) : [0, 0, 0]),
      { include: [0] },
    ),
  );
  const numbers = table(
    [
      "method",
      experiment.axis,
      "successes",
      ...measures.flatMap((measure) => [`mean ${MEASURES[measure]}`, "minus baseline"]),
    ],
    experiment.summary.map((row) => [
      row.method,
      row.value,
      `${row.successes}/${row.runs}`,
      ...measures.flatMap((measure) => [
        figure(row[`${measure}_mean`]),
        differenceCell(pairOf(row), measure),
      ]),
    ]),
  );
  return { plots, numbers };
}

function baselinePicker(experiment) {
  const choices = (key) => {
    const names = unique(experiment.summary.map((row) => row[key]));
    return names.length < 2
      ? []
      : names.map((name) => ({
          name: key === "value" ? `${experiment.axis}=${name}` : name,
          isValue: key === "value",
          selects: (pair) => pair[`baseline_${key}`] === name && pair[key] !== name,
        }));
  };
  const baselines = [...choices("method"), ...choices("value")];
  if (baselines.length === 0) return undefined;
  const select = html(
    "select",
    {},
    baselines.map(({ name }) => html("option", {}, name)),
  );
  select.selectedIndex = Math.max(
    0,
    baselines.findIndex(
      ({ name, isValue }) => isValue && name === `${experiment.axis}=${experiment.baseline_value}`,
    ),
  );
  const charts = html("div", { class: "charts wide" });
  const sheet = html("div");
  select.onchange = () => {
    const { plots, numbers } = comparison(experiment, baselines[select.selectedIndex]);
    charts.replaceChildren(...plots);
    sheet.replaceChildren(numbers);
  };
  select.onchange();
  return [
    html("label", { class: "picker" }, "Paired differences against ", select),
    charts,
    html("details", {}, html("summary", {}, "Table"), sheet),
  ];
}

document.title = "trmpc study";
fill(document.body, {}, [
  html("h1", {}, "trmpc study"),
  html(
    "p",
    { class: "note" },
    `${data.runs} runs of seed ${data.seed} for each setting, from the same `,
    "starts. Lower is better for cost, smoothness and time.",
  ),
  data.experiments.length < data.planned &&
    html(
      "p",
      { class: "bad" },
      `Unfinished: this page has ${data.experiments.length} of ${data.planned} experiments.`,
    ),
  data.experiments.map((experiment) =>
    html(
      "section",
      {},
      html("h2", {}, `${experiment.problem}: ${experiment.name}`),
      html("p", { class: "note" }, assignments(experiment.fixed)),
      html(
        "div",
        { class: "charts wide" },
        experiment.plots.map((measure) => levelPlot(experiment, measure)),
      ),
      baselinePicker(experiment),
    ),
  ),
]);
