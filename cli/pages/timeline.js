// The slider, and charts over time that follow it.

const STATUS_COLOURS = { CUT_SHORT: "#e69f00", INFEASIBLE: "#d5281b", FALLBACK: "#7d5ba6" };
const followers = []; // Functions of the tick's index
const slider = html("input", {
  type: "range",
  min: 0,
  max: data.ticks.length - 1,
  value: 0,
  "aria-label": "Tick",
});

function showTick(index) {
  slider.value = index;
  for (const follow of followers) follow(slider.valueAsNumber);
}

function tickAt(time) {
  return Math.max(
    0,
    data.ticks.findLastIndex((tick) => tick.time <= time),
  );
}

function makePlayer() {
  const button = html("button", {}, "Play");
  const clock = html("output");
  let frame;
  const pause = () => {
    cancelAnimationFrame(frame);
    button.textContent = "Play";
  };
  const play = () => {
    if (slider.valueAsNumber === data.ticks.length - 1) showTick(0);
    const from = data.ticks[slider.valueAsNumber].time;
    const start = performance.now();
    const speed = Math.max(1, data.end.time / 20); // Real time, if that takes at most 20 s
    const advance = () => {
      showTick(tickAt(from + (speed * (performance.now() - start)) / 1000));
      if (slider.valueAsNumber === data.ticks.length - 1) pause();
      else frame = requestAnimationFrame(advance);
    };
    button.textContent = "Pause";
    advance();
  };
  button.onclick = () => (button.textContent === "Play" ? play() : pause());
  slider.oninput = () => {
    pause();
    showTick(slider.valueAsNumber);
  };
  followers.push((index) => {
    const tick = data.ticks[index];
    clock.replaceChildren(
      `${figure(tick.time)} s, tick ${index}: `,
      html("b", { class: tick.status === "OK" ? "good" : "bad" }, tick.status),
    );
  });
  return html("div", { class: "card player" }, button, slider, clock);
}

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

// Each line has `of`, which reads its value from a tick. `plan` gives a tick's planned points.
function timeChart(title, lines, { plan, held = false, allowLog = false, include } = {}) {
  const root = canvas(420, 140, title);
  const last = held ? { ...data.ticks.at(-1), time: data.end.time } : data.ticks.at(-1);
  const ticks = [...data.ticks, { ...last, ...(lines[0].toEnd ? data.end : {}) }];
  const drawn = lines.map((line, index) => ({
    ...lineStyle(index),
    held,
    ...line,
    points: ticks.map((tick) => [tick.time, line.of(tick)]),
  }));
  const chart = drawChart(root, [52, 6, 412, 120], {
    lines: drawn,
    xDomain: [0, data.end.time],
    allowLog,
    include,
  });
  shadeStatuses(chart);
  const planned = svg("path", { class: "plan", ...stroke({ colour: COLOURS[1], width: 2 }) });
  const cursor = svg("path", stroke({ colour: "#1c2430", width: 1 }));
  chart.layer.append(planned, cursor);

  const named = drawn.filter((line) => line.name);
  const reading = html("span");
  followers.push((index) => {
    const tick = data.ticks[index];
    cursor.setAttribute("d", `M${chart.x.at(tick.time)},0V140`);
    if (plan) planned.setAttribute("d", pathThrough(plan(tick), chart.x, chart.y, held));
    reading.textContent = (named.length > 0 ? named : drawn.slice(0, 1))
      .map((line) => figure(line.of(tick)))
      .join(", ");
  });
  root.onclick = (event) => {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      root.getScreenCTM().inverse(),
    );
    slider.value = tickAt(chart.x.valueAt(point.x));
    slider.oninput();
  };
  return html(
    "figure",
    { class: "card seekable" },
    html("figcaption", {}, html("span", {}, title), reading),
    root,
    legend(named),
  );
}
