// The page of `trmpc watch`. cli/watch/session_view.cc writes its frames.

const fleet = new Fleet();
const title = html("h1", {}, "trmpc watch");
const verdict = html("output");
const notes = html("div", { class: "notes" });
const pauseButton = html("button", { hidden: "" }, "Pause");
const [main, aside] = [html("div"), html("aside")];
let paused = false;

function say(text, good, ...more) {
  verdict.textContent = text;
  verdict.className = good ? "good" : "bad";
  const trouble = fleet.trouble && html("p", { class: "bad" }, fleet.trouble);
  notes.replaceChildren(...[...more, trouble].filter(Boolean));
}

function sayStatus({ tick, statuses, missed_deadlines }, silent) {
  const counts = Object.entries(statuses).filter(([, count]) => count > 0);
  const replies = counts.map(([status, count]) => `${count} ${status}`).join(", ") || "none";
  say(
    tick && !silent ? tick.status : "the robot sends no steps",
    tick?.status === "OK" && !silent,
    html("p", { class: "note" }, `Replies: ${replies}. Missed deadlines: ${missed_deadlines}.`),
    tick?.warning && html("p", { class: "warning" }, tick.warning),
  );
}

// Shows one session until the fleet has chosen another.
async function follow(session) {
  title.textContent = `${nameOf(session)}: ${session.problem}`;
  document.title = `${nameOf(session)}: trmpc watch`;
  aside.replaceChildren();
  main.replaceChildren();
  let [version, views, tuner] = [0];
  while (isSame(session, fleet.chosen)) {
    // A page that is hidden asks for no frame, and so costs the robot nothing.
    await new Promise(requestAnimationFrame);
    if (paused) {
      say("paused", false);
      await sleep(0.1);
      continue;
    }
    const asked = performance.now();
    const frame = await post("look", { key: session.key, version });
    main.classList.toggle("stale", Boolean(frame.error));
    if (frame.error) {
      const cause = frame.error !== fleet.trouble && html("p", { class: "bad" }, frame.error);
      say(
        fleet.chosen.unique ? "lost; waiting for the robot" : "lost; choose a session",
        false,
        cause,
      );
      await sleep(0.3);
      continue;
    }
    if (version === 0) {
      [views, tuner] = [new LiveViews(frame.problem), new Tuner(session, frame)];
      main.replaceChildren(views.element);
      aside.replaceChildren(tuner.element);
    }
    version = frame.version;
    views.add(frame);
    views.draw();
    tuner.show(frame, asked);
    sayStatus(
      { tick: data.ticks.at(-1), ...frame },
      !frame.tick && fleet.chosen.idle_time > SILENT_SECONDS,
    );
  }
}

pauseButton.onclick = () => {
  paused = !paused;
  pauseButton.textContent = paused ? "Go on" : "Pause";
};
document.title = "trmpc watch";
document.body.className = "live";
fill(document.body, {}, [
  html("main", {}, html("header", {}, title, verdict, pauseButton), notes, fleet.element, main),
  aside,
]);
fleet.keepListing();
for (; !fleet.chosen; await sleep(0.1)) say("choose a session", true);
pauseButton.hidden = false;
for (;;) await follow(fleet.chosen);
