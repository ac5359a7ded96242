// Charts over the time from `data.ticks` to `data.end`.

const STATUS_COLOURS = { CUT_SHORT: "#e69f00", INFEASIBLE: "#d5281b", FALLBACK: "#7d5ba6" };
const followers = []; // Functions of the tick's index

// Shades each stretch of ticks whose status is not OK.
function shadeStatuses({ x, y, layer }) {
  let first = 0;
  data.ticks.forEach((tick, index) => {
    const next = data.ticks[index + 1] ?? data.end;
    if (next.status === tick.status) return;
    const left = x.at(data.ticks[first].time);
    first = index + 1;
    if (tick.status === "OK") return;
    layer.prepend(
      svg("rect", {
        class: "alarm",
        x: left,
        width: Math.max(1, x.at(next.time) - left),
        y: 0,
        height: y.range[0],
        fill: STATUS_COLOURS[tick.status],
        opacity: 0.15,
      }),
    );
  });
}

// Each line has `of`, which reads its value from a tick, and may have `band`, which reads its edges.
// `plan` gives a tick's planned points, and `rollouts` lists of others.
function timeChart(title, lines, { plan, rollouts, held, allowLog, include = [] } = {}) {
  const root = canvas(420, 140, title);
  const last = held ? { ...data.ticks.at(-1), time: data.end.time } : data.ticks.at(-1);
  const ticks = [...data.ticks, { ...last, ...(lines[0].toEnd ? data.end : {}) }];
  const drawn = lines.map((line, index) => ({
    ...lineStyle(index),
    held,
    ...line,
    points: ticks.map((tick) => [tick.time, line.of(tick), ...(line.band?.(tick) ?? [])]),
  }));
  // A live chart has no later ticks, so it makes room for the newest plan.
  const ahead = data.live && plan ? plan(last) : [];
  const chart = drawChart(root, [52, 6, 412, 120], {
    lines: drawn,
    xDomain: data.live ? data.span : [0, data.end.time],
    allowLog,
    include: [...include, ...ahead.map((point) => point[1])],
  });
  shadeStatuses(chart);
  const planned = svg("path", { class: "plan", ...stroke({ colour: COLOURS[1], width: 2 }) });
  const cursor = svg("path", stroke({ colour: "#1c2430", width: 1 }));
  const sampled = svg("path", { class: "rollouts", ...stroke(ROLLOUT_STYLE) });
  chart.layer.append(sampled, planned, cursor);

  const named = drawn.filter((line) => line.name);
  const reading = html("span");
  followers.push((index) => {
    const tick = data.ticks[index];
    cursor.setAttribute("d", `M${chart.x.at(tick.time)},0V140`);
    if (plan) planned.setAttribute("d", pathThrough(plan(tick), chart.x, chart.y, held));
    if (rollouts) sampled.setAttribute("d", pathsThrough(rollouts(tick), chart.x, chart.y));
    reading.textContent = (named.length > 0 ? named : drawn.slice(0, 1))
      .map((line) => figure(line.of(tick)))
      .join(", ");
  });
  const onclick = (event) => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      root.getScreenCTM().inverse(),
    );
    seek(chart.x.valueAt(point.x));
  };
  if (!data.live) root.onclick = onclick;
  return html(
    "figure",
    { class: data.live ? "card" : "card seekable" },
    html("figcaption", {}, html("span", {}, title), reading),
    root,
    legend(named),
  );
}
