// The report's slider, which the charts and views follow.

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

function seek(time) {
  slider.value = tickAt(time);
  slider.oninput();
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
