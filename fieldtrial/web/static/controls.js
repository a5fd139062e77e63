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
  const isOwn = (control) => control.takes === "by_trait";
  fill(
    "report-controls",
    controls.report.filter((each) => !isOwn(each)).map((each) => field(each, choices.analysis[each.name], set)),
    byTrait(controls.report.filter(isOwn), choices),
  );
}

// A line for each trait that is analysed, with a box for each control.
function byTrait(controls, choices) {
  const box = (name, control) => {
    const onchange = (event) => (choices.of(name)[control.name] = event.target.value.trim());
    const value = choices.of(name)[control.name] ?? "";
    return make("td", {}, make("input", { "aria-label": `${control.label} of ${name}`, size: 10, value, onchange }));
  };
  const line = (name) => make("tr", {}, make("th", { scope: "row" }, name), controls.map((each) => box(name, each)));
  const head = ["Trait", ...controls.map((control) => control.label)].map((text) => make("th", {}, text));
  const table = make("table", {}, make("thead", {}, make("tr", {}, head)), make("tbody", {}, choices.traits.map(line)));
  return make("div", { className: "scroll" }, table);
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
