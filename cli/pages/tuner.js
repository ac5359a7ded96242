// The live page's sliders. They show what the server holds, whoever has set it.

const OPTION_CHOICES = {
  preset: ["auto", "paper"],
  update: ["trust_region", "mppi", "cem", "best"],
  sampler: ["lcd", "sobol", "halton", "random"],
  precision: ["float64", "float32"],
  adapt_temperature: ["true", "false"],
};
// Least, most and step. Any other option gets a range around its value.
const OPTION_RANGES = {
  samples: [1, 1024, 1],
  iterations: [1, 10, 1],
  buffer: [0, 16, 1],
  refine: [0, 100, 1],
  elites: [1, 64, 1],
  draws: [1, 16, 1],
  beta: [0, 8, 0.1],
  momentum: [0, 1, 0.01],
  worst_share: [0.01, 1, 0.01],
  smoothing: [0, 10, 0.1],
};
const UNTUNED_OPTIONS = ["seed", "initial_control"]; // They matter only at the start.

const stepFor = (span) => Number(`1e${Math.floor(Math.log10(span / 100))}`);

// What is positive is taken for a weight or a size, which stays so. A goal moves both ways.
function rangeAround(name, values, i) {
  const size = Math.max(...values.map(Math.abs)) || 1;
  if (name !== "goal" && values.every((value) => value > 0)) {
    return [0, 4 * values[i], stepFor(4 * values[i])];
  }
  const reach = name === "goal" ? Math.min(Math.max(2 * size, 1), 100) : 2 * size;
  return [values[i] - reach, values[i] + reach, stepFor(2 * reach)];
}

function elementName(name, shape, i) {
  if (shape.length === 0) return name;
  const after = (axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  return `${name}[${shape.map((size, axis) => Math.floor(i / after(axis)) % size).join(", ")}]`;
}

function arrayText(values, shape) {
  if (shape.length === 0) return String(values[0]);
  const rows = rowsOf(values, values.length / shape[0]);
  return `[${rows.map((row) => arrayText(row, shape.slice(1))).join(", ")}]`;
}

// A slider and a field for one number. `set` hears each move if `eager`, and else only the last.
function makeSlider(name, [least, most, step], eager, set) {
  const slider = html("input", { type: "range", step, "aria-label": name });
  const field = html("input", { type: "number", step: "any", "aria-label": `${name} as a number` });
  const reach = (low, high) => {
    [least, most] = [low, high];
    slider.min = Number((Math.ceil(low / step - 1e-9) * step).toPrecision(12));
    slider.max = Number((Math.floor(high / step + 1e-9) * step).toPrecision(12));
  };
  let inHand = false; // What is being dragged or typed is left alone.
  slider.oninput = () => {
    [inHand, field.value] = [true, slider.value];
    if (eager) set(slider.valueAsNumber);
  };
  field.oninput = () => (inHand = true);
  for (const input of [slider, field]) {
    input.onblur = input.onpointerup = () => (inHand &&= document.activeElement === field);
    input.onchange = () => {
      inHand = false;
      if (Number.isFinite(input.valueAsNumber)) set(input.valueAsNumber);
    };
  }
  reach(least, most);
  let shown;
  const show = (value) => {
    if (inHand) return;
    if (value < least || value > most) reach(Math.min(least, value), Math.max(most, value));
    const digits = Math.min(17, Math.max(5, Math.ceil(Math.log10(Math.abs(value) / step))));
    const text = Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "";
    // Writing the same again would undo a selection in the field.
    if (text !== shown || text !== field.value) slider.value = field.value = shown = text;
  };
  const element = html("div", { class: "slider" }, html("span", {}, name), slider, field);
  return { element, show };
}

class Tuner {
  #waiting; // Changes that have not been sent
  #sending = false;
  #settled = 0; // When the last change was answered
  #optionNames;
  #paramRows = [];
  #optionRows = [];
  #options = html("div");
  #refusal = html("p", { class: "bad", role: "alert" });
  #text = html("pre", { class: "tuned" });

  // `frame` is the session's first.
  constructor(session, frame) {
    this.key = session.key;
    this.problem = frame.problem;
    this.params = frame.params;
    for (const param of this.problem.params) this.#addParam(param);
    const copy = html("button", {}, "Copy");
    copy.onclick = () => navigator.clipboard.writeText(this.#text.textContent);
    this.element = html(
      "div",
      { class: "card" },
      !session.tunable &&
        html("p", { class: "note" }, "To tune, start the server with --allow-tune."),
      this.#refusal,
      html(
        "fieldset",
        session.tunable ? {} : { disabled: "" },
        this.#paramRows.length > 0 && html("h2", {}, "Params"),
        this.#paramRows.map((row) => row.element),
        html("h2", {}, "Options"),
        this.#options,
      ),
      html("h2", {}, "As problem text ", copy),
      this.#text,
    );
  }

  // `asked` is when the frame was requested: an older one would pull a slider back.
  show(frame, asked) {
    if (this.#sending || asked < this.#settled) return;
    this.params = frame.params;
    this.options = frame.options;
    const names = Object.keys(frame.options).filter((name) => !UNTUNED_OPTIONS.includes(name));
    if (String(names) !== this.#optionNames) {
      [this.#optionNames, this.#optionRows] = [String(names), names.flatMap(this.#rowsFor, this)];
      this.#options.replaceChildren(...this.#optionRows.map((row) => row.element));
    }
    for (const row of [...this.#paramRows, ...this.#optionRows]) row.show(row.read());
    const text = this.#problemText(frame.given_options);
    if (this.#text.textContent !== text) this.#text.textContent = text;
  }

  #addParam({ name, shape, lower, upper }) {
    this.params[name].forEach((_, i, values) => {
      const set = (value) => {
        this.params[name][i] = value;
        this.#send("params", name, this.params[name]);
      };
      const range =
        (upper[i] ?? NaN) > (lower[i] ?? NaN) // As in its `estimate` line
          ? [lower[i], upper[i], stepFor(upper[i] - lower[i])]
          : rangeAround(name, values, i);
      const row = makeSlider(elementName(name, shape, i), range, true, set);
      this.#paramRows.push({ ...row, read: () => this.params[name][i] });
    });
  }

  #rowsFor(name) {
    const send = (text) => this.#send("options", name, (this.options[name] = text));
    if (OPTION_CHOICES[name]) {
      const choices = OPTION_CHOICES[name].map((choice) => html("option", {}, choice));
      const select = html("select", { "aria-label": name }, choices);
      select.onchange = () => send(select.value);
      const element = html("div", { class: "slider" }, html("span", {}, name), select);
      const show = (text) => select.value === text || (select.value = text);
      return { element, show, read: () => this.options[name] };
    }
    const numbers = () => this.options[name].replace(/[[\]]/g, "").split(",").map(Number);
    const isList = this.options[name].startsWith("[");
    const ranges = { ...OPTION_RANGES, knots: [1, this.problem.horizon, 1] };
    return numbers().map((_, i, values) => {
      const set = (value) => send(String(numbers().with(i, value)));
      const title = isList ? `${name} of ${this.problem.controls[i]}` : name;
      const row = makeSlider(title, ranges[name] ?? rangeAround(name, values, i), false, set);
      return { ...row, read: () => numbers()[i] };
    });
  }

  // One request at a time; what changes meanwhile goes with the next.
  async #send(kind, name, value) {
    this.#waiting ??= { params: Object.create(null), options: {} };
    this.#waiting[kind][name] = value;
    if (this.#sending) return;
    for (this.#sending = true; this.#waiting; ) {
      const changes = this.#waiting;
      this.#waiting = undefined;
      this.#refusal.textContent = (await post("tune", { key: this.key, ...changes })).error ?? "";
    }
    [this.#sending, this.#settled] = [false, performance.now()];
  }

  // The lines of the problem's file that would have to change.
  #problemText(givenOptions) {
    const params = this.problem.params
      .filter(({ name, declared }) => String(this.params[name]) !== String(declared))
      .map(({ name, shape, lower }) => {
        const shorten = (value) => (lower.length > 0 ? Number(value.toPrecision(6)) : value);
        return `param ${name} = ${arrayText(this.params[name].map(shorten), shape)}\n`;
      });
    const options = Object.entries(givenOptions)
      .filter(([name, text]) => name !== "seed" && text !== this.problem.declared_options[name])
      .map(([name, text]) => `option ${name} = ${text}\n`);
    return [...params, ...options].join("") || "# As in the problem's file\n";
  }
}
