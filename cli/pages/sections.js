// The charts and tables that the report and the live page share.

function planned(times, values, columns, column) {
  return rowsOf(values, columns).map((row, step) => [times[step], row[column]]);
}

function stateCharts() {
  return data.states.map((name, i) => {
    const along = (tick, states) => planned(tick.plan_state_times, states, data.states.length, i);
    return timeChart(name, [{ of: (tick) => tick.state[i], toEnd: true }], {
      plan: (tick) => along(tick, tick.plan_states),
      rollouts: (tick) => (tick.rollouts ?? []).map((states) => along(tick, states)),
    });
  });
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

// `data.estimated` names the elements of each tick's `estimates`.
function estimateCharts() {
  return data.estimated.map((name, i) => {
    const read = (key) => (tick) => tick.estimates[i][key] ?? NaN;
    const [value, deviation, truth] = ["value", "deviation", "truth"].map(read);
    const band = (tick) => [-2, 2].map((sigmas) => value(tick) + sigmas * deviation(tick));
    const lines = [
      { name: "estimate", of: value, band },
      { name: "truth", of: truth, colour: COLOURS[6], dash: "6 4" },
    ];
    return timeChart(name, data.live ? [{ of: value, band }] : lines);
  });
}

function estimateSection() {
  const note = "What each step planned with, in a band of two standard deviations.";
  return data.estimated.length > 0 && section("Estimates", note, estimateCharts());
}

// `keys` has a tick's key for each title.
function latencyCharts(keys) {
  return Object.entries(keys).map(([title, key]) =>
    timeChart(`${title}, µs`, [{ of: (tick) => tick[key] }], { allowLog: true }),
  );
}

// The shades of those statuses that occur.
function alarmStyles() {
  return Object.entries(STATUS_COLOURS)
    .filter(([status]) => data.ticks.some((tick) => tick.status === status))
    .map(([status, colour]) => ({ name: `${status} ticks`, colour: `${colour}44`, width: 10 }));
}

// The numbers of one tick. `totals` are those of each term and of all, over a whole run.
function describeTick(tick, totals) {
  const costs = [...data.terms.map((_, i) => tick.plan_terms[i]), tick.plan_cost];
  return html(
    "div",
    {},
    table(
      ["cost term", "this plan", ...(totals ? ["whole run"] : [])],
      [...data.terms, html("b", {}, "sum")].map((name, i) => [
        name,
        figure(costs[i]),
        ...(totals ? [figure(totals[i])] : []),
      ]),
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
    tick.reason && html("p", { class: "bad" }, tick.reason, tick.violated && `: ${tick.violated}`),
    tick.mismatch && html("p", { class: "bad" }, `State ${tick.mismatch} departs from the model.`),
  );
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
