// The page of `trmpc simulate --report`. cli/simulation/recording.cc writes its data.

function planned(times, values, columns, column) {
  return rowsOf(values, columns).map((row, step) => [times[step], row[column]]);
}

function stateCharts() {
  return data.states.map((name, i) =>
    timeChart(name, [{ of: (tick) => tick.state[i], toEnd: true }], {
      plan: (tick) => planned(tick.plan_state_times, tick.plan_states, data.states.length, i),
    }),
  );
}

function controlCharts() {
  const limit = { colour: "#8a93a1", dash: "4 3", width: 1 };
  return data.controls.map((name, i) =>
    timeChart(
      name,
      [
        { of: (tick) => tick.control[i] },
        { of: (tick) => tick.lower[i], ...limit },
        { of: (tick) => tick.upper[i], ...limit },
      ],
      {
        held: true,
        plan: (tick) => planned(tick.plan_times, tick.plan_controls, data.controls.length, i),
      },
    ),
  );
}

function costCharts() {
  return [
    timeChart("all terms", [{ of: (tick) => tick.plan_cost }]),
    data.terms.map((name, i) => timeChart(name, [{ of: (tick) => tick.plan_terms[i] }])),
  ];
}

function healthCharts() {
  const chart = (title, key, options) => timeChart(title, [{ of: (tick) => tick[key] }], options);
  const { update } = data.summary.options;
  const unreachable = data.ticks.filter((tick) => tick.entropy_out_of_reach).length;
  return [
    chart("effective samples", "effective_samples", { include: [0] }),
    chart("KL divergence, nats", "kl", { include: [0] }),
    chart("entropy, nats", "entropy"),
    update === "mppi" && chart("temperature", "eta", { allowLog: true }),
    update === "trust_region" && [
      chart("eta, the KL multiplier", "eta", { allowLog: true }),
      chart(
        `alpha, the entropy multiplier${unreachable ? `: infinite at ${unreachable} ticks` : ""}`,
        "alpha",
      ),
    ],
  ];
}

function latencyCharts() {
  return [
    ["solve", "solve_us"],
    ["round trip", "round_trip_us"],
  ].map(([title, key]) =>
    timeChart(`${title}, µs`, [{ of: (tick) => tick[key] }], { allowLog: true }),
  );
}

// The numbers of the tick that the slider is on.
function makeMoment() {
  const element = html("div", { class: "card moment" });
  const totals = data.terms.map((_, i) =>
    data.ticks.reduce((sum, tick) => sum + (tick.terms[i] ?? NaN), 0),
  );
  followers.push((index) => {
    const tick = data.ticks[index];
    element.replaceChildren(
      html(
        "div",
        {},
        table(
          ["cost term", "this plan", "whole run"],
          [
            ...data.terms.map((name, i) => [name, figure(tick.plan_terms[i]), figure(totals[i])]),
            [html("b", {}, "sum"), figure(tick.plan_cost), figure(data.cost)],
          ],
        ),
        html("p"),
        table(
          ["control", "sent", "limits"],
          data.controls.map((name, i) => [
            name,
            figure(tick.control[i]),
            `${figure(tick.lower[i])} to ${figure(tick.upper[i])}`,
          ]),
        ),
        tick.reason &&
          html("p", { class: "bad" }, tick.reason, tick.violated && `: ${tick.violated}`),
      ),
    );
  });
  return element;
}

function makeHeader(brokenAt) {
  const { summary } = data;
  const counts = Object.keys({ OK: 0, ...STATUS_COLOURS })
    .map((status) => [data.ticks.filter((tick) => tick.status === status).length, status])
    .filter(([count]) => count > 0);
  const when =
    brokenAt < 0 || !data.failure.startsWith("broke")
      ? ""
      : ` at ${figure(data.ticks[brokenAt].time)} s`;
  return [
    html(
      "h1",
      {},
      `${summary.problem}: run ${data.run} `,
      html(
        "span",
        { class: data.failure ? "bad" : "good" },
        data.failure ? data.failure + when : "succeeded",
      ),
    ),
    html(
      "p",
      { class: "note" },
      `Seed ${data.seed}: ${summary.successes} of ${summary.runs} runs succeeded. `,
      `Replies in this run: ${counts.map((count) => count.join(" ")).join(", ")}. `,
      assignments(summary.conditions),
    ),
    summary.warnings.map((warning) => html("p", { class: "warning" }, warning)),
  ];
}

function section(title, note, charts) {
  return html(
    "section",
    { id: title.toLowerCase().replace(" ", "-") },
    html("h2", {}, title),
    html("p", { class: "note" }, note),
    html("div", { class: "charts" }, charts),
  );
}

function makeRun() {
  const views = [makeMotion(), makePlane()].filter(Boolean);
  for (const view of views) followers.push(view.show);
  const alarms = Object.entries(STATUS_COLOURS)
    .filter(([status]) => data.ticks.some((tick) => tick.status === status))
    .map(([status, colour]) => ({ name: `${status} ticks`, colour: `${colour}44`, width: 10 }));
  return [
    makePlayer(),
    html(
      "div",
      { class: "stage" },
      views.map((view) => view.element),
      makeMoment(),
    ),
    section(
      "States",
      [
        "The robot's true state over seconds, with this tick's plan in orange. ",
        "Click a chart to go there.",
        legend(alarms),
      ],
      stateCharts(),
    ),
    section("Controls", "As sent, between their limits.", controlCharts()),
    section("Cost", "Of each tick's plan, over its horizon.", costCharts()),
    section("Solver health", "In each tick's last iteration.", healthCharts()),
    section(
      "Latency",
      "These steps also return their plans, which takes extra time.",
      latencyCharts(),
    ),
  ];
}

const brokenAt = data.ticks.findIndex((tick) => tick.broken);
document.title = `${data.summary.problem}: trmpc report`;
fill(document.body, {}, [
  makeHeader(brokenAt),
  data.ticks.length > 0 && makeRun(),
  html("h2", {}, "Options"),
  html("p", { class: "note" }, assignments(data.summary.options)),
]);
// Opens at the tick that the address names, as in report.html#120, else where the run went wrong.
showTick(Number.parseInt(location.hash.slice(1), 10) || Math.max(brokenAt, 0));
