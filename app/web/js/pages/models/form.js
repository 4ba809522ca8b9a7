// What to compare.

import { actions, disclosure, el, fill, note } from "../../dom.js";
import { plural, words } from "../../format.js";
import { distinct } from "../../series.js";
import { checkbox, field, select, textInput } from "../../ui/controls.js";

const HORIZONS = ["1", "5", "22", "66"];
const DEFAULTS = {
  models: "auto,har,log-har,harq,shar,ewma",
  horizons: "1,5,22",
  window: "",
  benchmark: "har",
};

export function comparisonForm(page, tickers, catalogue, onRun) {
  const start = { ...DEFAULTS, ...page.state };
  const [models, horizons] = [start.models.split(","), start.horizons.split(",")];
  const named = (names) => names.map((name) => [name, name]);
  const singles = catalogue.filter(({ kind }) => kind !== "set");
  const modelBox = ({ name, description }) =>
    checkbox("models", name, name, models.includes(name), description);
  const chosen = el("span", { class: "note" });
  const form = el(
    "form",
    { class: "stack" },
    el(
      "div",
      { class: "fields" },
      field("Ticker", select("ticker", named(tickers), start.ticker?.toUpperCase())),
      group(
        "Horizons, sessions",
        actions(
          distinct([...HORIZONS, ...horizons]).map((h) =>
            checkbox("horizons", h, h, horizons.includes(h)),
          ),
        ),
      ),
      field(
        "Window, sessions",
        textInput("window", String(start.window), { type: "number", min: 50, placeholder: "To fit" }),
      ),
      field(
        "Window scheme",
        select(
          "scheme",
          [
            ["rolling", "Rolling"],
            ["expanding", "Expanding"],
          ],
          start.scheme,
        ),
      ),
      field(
        "Benchmark",
        select("benchmark", named(singles.map(({ name }) => name)), start.benchmark),
      ),
      field(
        "Loss tested",
        select(
          "loss",
          [
            ["qlike", "QLIKE"],
            ["mse", "MSE"],
          ],
          start.loss,
        ),
      ),
    ),
    group(
      "Model sets",
      el(
        "div",
        { class: "sets" },
        catalogue.filter(({ kind }) => kind === "set").map((set) => setBox(set, models)),
      ),
    ),
    disclosure(["Single models ", chosen], el("div", { class: "checks" }, singles.map(modelBox))),
    actions(el("button", { class: "primary" }, "Run comparison")),
  );

  function read() {
    const data = new FormData(form);
    return {
      ...Object.fromEntries(data),
      models: data.getAll("models"),
      horizons: data.getAll("horizons").map(Number),
    };
  }

  function check() {
    const values = read();
    form.elements.models[0].setCustomValidity(
      values.models.length ? "" : "Choose a set or a model.",
    );
    form.elements.horizons[0].setCustomValidity(values.horizons.length ? "" : "Choose a horizon.");
    fill(chosen, values.models.filter((name) => !name.startsWith("set:")).join(", ") || "none");
  }

  function record() {
    const { models, horizons, ...rest } = read();
    page.remember({ ...rest, models: models.join(), horizons: horizons.join() });
  }

  form.addEventListener("change", () => {
    check();
    record();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    record();
    const { models, horizons, window, scheme, benchmark, loss } = read();
    // The benchmark is always listed, since the loss chart needs its forecasts.
    onRun({
      horizons,
      scheme,
      benchmark,
      loss,
      models: distinct([...models, benchmark]),
      window: Number(window) || null,
    });
  });
  check();
  return form;
}

const group = (legend, ...children) => el("fieldset", null, el("legend", null, legend), children);

function setBox({ name, description, members }, models) {
  const title = words(name.replace("set:", "").replaceAll("-", " "));
  return el(
    "div",
    null,
    checkbox("models", name, `${title}, ${plural(members.length, "model")}`, models.includes(name)),
    note(description),
  );
}
