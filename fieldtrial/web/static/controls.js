// The options that most trials do not need.

import { asList, withOption } from "./choices.js";
import { byId, fill, make, menu, tick } from "./dom.js";

export function showReadingControls(choices, actions) {
  const seen = choices.seen;
  const sheets = [["", "As found"], ...seen.sheets.map((name) => [name, name])];
  const controls = seen.controls.reading
    .filter((control) => control.name !== (seen.sheets.length ? "encoding" : "sheet"))
    .map((control) => (control.name === "sheet" ? { ...control, choices: sheets } : control));
  fill(
    "reading-controls",
    controls.map((control) => field(control, choices.reading[control.name], actions.setReading)),
  );
  const isWanted = (fault) => !fault.answers.length && controls.some((control) => control.name === fault.option);
  if (seen.faults.some(isWanted)) byId("more-reading").open = true;
}

export function showAnalysisControls(choices, actions) {
  const { traits, controls } = choices.seen;
  const set = (name, value) => (choices.analysis = withOption(choices.analysis, name, value));
  const covariate = (name, place) =>
    tick(`covariate-${place}`, name, choices.covariates.includes(name), (isIn) => actions.tickCovariate(name, isIn));
  const legend = make("legend", {}, controls.labels.covariates);
  fill(
    "analysis-controls",
    controls.analysis.map((control) => field(control, choices.analysis[control.name], set)),
    traits.length > 1 &&
      make("fieldset", {}, legend, make("div", { className: "list", id: "covariates" }, traits.map(covariate))),
  );
}

function field(control, value, set) {
  const id = `option-${control.name}`;
  const label = control.label;
  if (control.takes === "switch")
    return tick(id, label, Boolean(value), (isOn) => set(control.name, isOn || undefined));
  if (control.choices.length) {
    return make(
      "label",
      {},
      label,
      menu(control.choices, value ?? "", (chosen) => set(control.name, chosen), { id }),
    );
  }
  const onchange = (event) => set(control.name, typed(control, event.target.value.trim()));
  return make("label", {}, label, make("input", { id, value: asList(value).join("; "), onchange }));
}

function typed(control, text) {
  if (control.takes === "one") return text;
  // A bare comma may be the decimal mark of one code.
  const names = text
    .split(/;|,\s/)
    .map((name) => name.trim())
    .filter(Boolean);
  return names.length ? names : undefined;
}
