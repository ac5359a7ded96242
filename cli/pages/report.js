// The page of `trmpc simulate --report`. cli/simulation/recording.cc writes its data.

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

// The numbers of the tick that the slider is on.
function makeMoment() {
  const element = html("div", { class: "card moment" });
  const totals = data.terms.map((_, i) =>
    data.ticks.reduce((sum, tick) => sum + (tick.terms[i] ?? NaN), 0),
  );
  totals.push(data.cost);
  followers.push((index) => element.replaceChildren(describeTick(data.ticks[index], totals)));
  return element;
}

function spreadEstimatesOverTicks(estimates) {
  data.estimated = estimates.map(({ name }) => name);
  data.ticks.forEach((tick, step) => {
    tick.estimates = estimates.map(({ value, deviation, truth }) => ({
      value: value[step],
      deviation: deviation[step],
      truth: truth[step],
    }));
  });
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

function makeRun() {
  const views = [makeMotion(), makePlane()].filter(Boolean);
  for (const view of views) followers.push(view.show);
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
        legend(alarmStyles()),
      ],
      stateCharts(),
    ),
    section("Controls", "As sent, between their limits.", controlCharts()),
    estimateSection(),
    section("Cost", "Of each tick's plan, over its horizon.", costCharts()),
    section("Solver health", "In each tick's last iteration.", healthCharts()),
    section(
      "Latency",
      "These steps also return their plans, which takes extra time.",
      latencyCharts({ solve: "solve_us", "round trip": "round_trip_us" }),
    ),
  ];
}

spreadEstimatesOverTicks(data.estimates);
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
