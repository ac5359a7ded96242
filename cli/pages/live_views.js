// The report's views and charts, over the newest ticks of a session that is running.

const KEPT_SECONDS = 20;
const MOST_KEPT_TICKS = 600;
const REFRAMING_TICKS = [1, 30, 120]; // The camera learns from the poses so far.

class LiveViews {
  #origin; // The robot's time at 0 on the charts
  #plane;
  #mechanism;
  #poses = [];
  #framed = 0;
  #chartsDue = 0;
  #moment = html("div", { class: "card moment" });
  #stage = html("div", { class: "stage" }, this.#moment);
  #charts = html("div");
  element = html("div", {}, this.#stage, this.#charts);

  constructor({ states, controls, terms, estimated, motion }) {
    Object.assign(data, { states, controls, terms, estimated, motion });
    Object.assign(data, { live: true, ticks: [], scene: [] });
  }

  add({ scene, tick }) {
    for (const item of scene) {
      data.scene = [...data.scene.filter(({ name }) => name !== item.name), { ...item, tick: 0 }];
    }
    if (!tick) return;
    if (!(tick.time - this.#origin > data.ticks.at(-1)?.time)) {
      // A first tick, or a clock that has restarted. One that counts from 1970 would not fit an axis.
      [data.ticks, this.#origin] = [[], Math.abs(tick.time) < 1e5 ? 0 : tick.time];
    }
    tick.time -= this.#origin;
    for (const key of ["plan_times", "plan_state_times"]) {
      tick[key] = tick[key].map((ahead) => tick.time + ahead);
    }
    const last = data.ticks.at(-1);
    if (last) for (const key of ["plan_states", "rollouts", "rollout_trails"]) delete last[key];
    const isKept = (old, i) =>
      old.time > tick.time - KEPT_SECONDS && data.ticks.length - i < MOST_KEPT_TICKS;
    data.ticks = [...data.ticks.filter(isKept), tick];
    data.end = { time: tick.time, state: tick.state };
    data.span = [data.ticks[0].time, tick.plan_state_times.at(-1)];
  }

  draw() {
    const index = data.ticks.length - 1;
    const tick = data.ticks[index];
    if (!tick) return;
    if (data.motion) this.#drawMechanism(tick);
    if (!this.#plane?.holds(tick)) this.#plane = this.#put(makePlane(), this.#plane);
    this.#plane?.show(index);
    if (performance.now() < this.#chartsDue) return;

    const began = performance.now();
    this.#moment.replaceChildren(describeTick(tick));
    followers.length = 0;
    this.#charts.replaceChildren(...this.#sections().filter(Boolean));
    for (const follow of followers) follow(index);
    this.#chartsDue = performance.now() + Math.max(200, 10 * (performance.now() - began));
  }

  #put(view, old) {
    old?.element.remove();
    if (view) this.#moment.before(view.element);
    return view;
  }

  #drawMechanism(tick) {
    const pose = takePose([...tick.pose], data.scene);
    if (this.#framed < REFRAMING_TICKS.length) this.#poses.push(pose);
    if (this.#poses.length === REFRAMING_TICKS[this.#framed]) {
      this.#mechanism = this.#put(makeMechanismFigure(this.#poses), this.#mechanism);
      this.#framed++;
      // A view that someone has turned is theirs.
      const keep = () => (this.#framed = REFRAMING_TICKS.length);
      for (const kind of ["pointerdown", "keydown", "wheel"]) {
        this.#mechanism.element.addEventListener(kind, keep, { passive: true });
      }
    }
    this.#mechanism.show(pose, trailsOf(tick.trails), tick.rollout_trails.flatMap(trailsOf));
  }

  #sections() {
    const note = "Over seconds, with the newest plan in orange.";
    return [
      section("States", [note, legend([ROLLOUT_STYLE, ...alarmStyles()])], stateCharts()),
      section("Controls", "As sent, between their limits.", controlCharts()),
      estimateSection(),
      section("Cost", "Of each tick's plan, over its horizon.", costCharts()),
      section("Latency", "At the server.", latencyCharts({ solve: "solve_us", queue: "queue_us" })),
    ];
  }
}
