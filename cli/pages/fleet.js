// The live page's list of sessions, and which of them it follows.

const MOST_FLEET_ROWS = 100;
const SILENT_SECONDS = 2;

// Asks cli/watch/live_page.cc. A failure comes back as { error }.
async function post(name, request = {}) {
  try {
    const response = await fetch(name, { method: "POST", body: JSON.stringify(request) });
    return await response.json();
  } catch {
    return { error: "The command that served this page has ended." };
  }
}

const sleep = (seconds) => new Promise((wake) => setTimeout(wake, 1000 * seconds));
const isSame = (a, b) => a?.key.server === b?.key.server && a?.key.id === b?.key.id;
const nameOf = (session) => session.label || `session ${session.key.id}`;

// A robot that fails over or restarts gets a new session, of which only label and problem are the
// same. Where two robots share those, none is followed: a slider could move the wrong one.
function whereIs(chosen, sessions) {
  const same = sessions.find((session) => isSame(session, chosen));
  const namesakes = sessions.filter(
    (other) => other !== same && other.label === chosen.label && other.problem === chosen.problem,
  );
  const ranBeside = (other) =>
    other.attached && other.age > same.idle_time && other.idle_time < same.age;
  const unique = same ? !namesakes.some(ranBeside) : chosen.unique;
  const gone = !same || !same.attached || same.idle_time > SILENT_SECONDS;
  const heirs = namesakes.filter((other) => other.idle_time < (same?.idle_time ?? SILENT_SECONDS));
  if (unique && gone && heirs.length === 1) return { ...heirs[0], unique };
  return { ...(same ?? chosen), unique };
}

class Fleet {
  chosen; // A session, with `unique` from whereIs
  trouble = "";
  #sessions = [];
  #rows = html("div", { class: "rows" });
  #count = html("span");
  #filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter" });
  element = html(
    "details",
    { class: "card fleet", open: "" },
    html("summary", {}, this.#count),
    this.#filter,
    this.#rows,
  );

  async keepListing() {
    this.#filter.oninput = () => this.#draw();
    for (; ; await sleep(0.5)) {
      const { sessions = [], trouble, error } = await post("fleet");
      [this.#sessions, this.trouble] = [sessions, error ?? trouble];
      this.#choose(this.chosen ?? (sessions.length === 1 && sessions[0]));
    }
  }

  #choose(session) {
    if (session) this.chosen = whereIs(session, this.#sessions);
    this.#draw();
  }

  #draw() {
    const count = this.#sessions.length;
    const wanted = this.#filter.value.toLowerCase();
    const shown = this.#sessions
      .filter((s) => `${nameOf(s)} ${s.problem} ${s.address}`.toLowerCase().includes(wanted))
      .slice(0, MOST_FLEET_ROWS);
    this.#filter.hidden = count <= 5 && !wanted;
    this.#count.textContent =
      `${count} session${count === 1 ? "" : "s"}` +
      (shown.length < count ? `, of which ${shown.length} are shown` : "");

    // Rows are kept while they can be, since a click or the focus would go with them.
    const keys = JSON.stringify(shown.map(({ key }) => key));
    if (this.#rows.keys !== keys) {
      this.#rows.keys = keys;
      const header = ["robot", "problem", "server", "steps", "missed", "solve, µs", "idle, s"];
      const cells = (s) => [this.#buttonFor(s), s.problem, s.address, "", "", "", ""];
      this.#rows.replaceChildren(table(header, shown.map(cells)));
    }
    shown.forEach((session, i) => {
      const row = this.#rows.firstChild.rows[i + 1];
      row.classList.toggle("chosen", isSame(session, this.chosen));
      const { steps, missed_deadlines, solve_us, idle_time } = session;
      [steps, missed_deadlines, solve_us, idle_time].forEach((value, column) => {
        row.cells[3 + column].textContent = Math.round(value);
      });
    });
  }

  #buttonFor(session) {
    const button = html("button", {}, nameOf(session));
    button.onclick = () => this.#choose(session);
    return button;
  }
}
