// The design that was found, and the map of the field.

import { fill, hint, items, make, menu } from "./dom.js";

export function showDesign(seen, actions) {
  const trial = seen.trial;
  const others = seen.with_warnings.filter((name) => name !== trial.name);
  fill(
    "design",
    seen.lookalikes.map((text) => warning(text)),
    seen.trials.length > 1 && trialMenu(seen, actions),
    others.length > 0 &&
      make("p", { className: "warning" }, `Look at these too, as they have warnings: ${others.join(", ")}.`),
    make("p", { className: "large" }, trial.design),
    items(trial.facts),
    trial.main_plots.length > 0 && mainPlotMenu(trial.main_plots, seen.controls.labels.strata, actions),
    trial.warnings.map((text, place) => warning(text, trial.advice[place], actions)),
    items(trial.notes, "hint"),
    trial.details &&
      make("details", { id: "figures" }, make("summary", {}, "The design in figures"), make("pre", {}, trial.details)),
  );
  const without =
    "There is no map, since no columns give each plot's row and column. So no spatial analysis can be made.";
  fill(
    "map",
    trial.map ? make("img", { src: trial.map, alt: `Map of the field: ${trial.facts.join(", ")}` }) : hint(without),
  );
}

function warning(text, advice, actions) {
  const button = advice && make("button", { onclick: () => actions.answer(advice.options) }, advice.text);
  return make("p", { className: "warning" }, text, button);
}

function trialMenu(seen, actions) {
  const choices = seen.trials.map((name) => [name, name]);
  const words = `All ${seen.trials.length} trials will be analysed. Show the design of`;
  return make("label", {}, words, menu(choices, seen.trial.name, actions.showTrial, { id: "trial" }));
}

function mainPlotMenu(ways, label, actions) {
  const choices = ways.map((way, place) => [place, way.text]);
  const chosen = (place) => actions.addOptions(ways[place].options);
  return make(
    "label",
    {},
    label,
    menu(
      choices,
      ways.findIndex((way) => way.chosen),
      chosen,
      { id: "strata" },
    ),
  );
}
