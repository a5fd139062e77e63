// The three steps: a file, the choices about it, and its report.

import { Choices, toggled, withOption } from "./choices.js";
import { showColumns } from "./columns.js";
import { showAnalysisControls, showReadingControls } from "./controls.js";
import { showDesign } from "./design.js";
import { byId } from "./dom.js";
import { say, show, waitFor } from "./frame.js";
import { showReport } from "./report.js";
import { ask } from "./server.js";
import { showTables } from "./tables.js";
import { showChecks, showTraits } from "./traits.js";

let file = null;
let choices = null;
let result = null;
let readings = { last: Promise.resolve(), waiting: 0, work: new AbortController() };
// The arrow keys pass through a menu's entries one by one. Each starts from here, so that none leaves a trace.
let beforeMenu = null;

const actions = {
  assign: (column, role) =>
    reread(() => {
      if (beforeMenu?.column !== column) {
        const roles = Object.fromEntries(choices.seen.columns.map((each) => [each.header, each.role]));
        beforeMenu = { column, roles, traits: choices.traits, options: choices.reading };
      }
      const { options, ...change } = beforeMenu;
      return { options, change: { ...change, role } };
    }),
  addOptions: (options) => change(() => ({ ...choices.reading, ...options })),
  async answer(options) {
    await actions.addOptions(options);
    (byId("faults").firstElementChild ?? byId("name")).focus();
  },
  setReading: (name, value) => change(() => withOption(choices.reading, name, value)),
  tickTraits: (names, isIn) =>
    change(() => {
      const traits = names.reduce((ticked, name) => toggled(ticked, name, isIn), choices.traits);
      return choices.withTraits(
        traits,
        choices.covariates.filter((name) => !traits.includes(name)),
      );
    }),
  tickCovariate: (name, isIn) =>
    change(() => choices.withTraits(toggled(choices.traits, name, false), toggled(choices.covariates, name, isIn))),
  showTrial(name) {
    choices.trial = name;
    change(() => choices.reading);
  },
  runAgain: (leftOut) => analyse(new Choices({ ...structuredClone(result.choices), leftOut })),
  async suggest({ trait, options }) {
    const chosen = new Choices(structuredClone(result.choices));
    chosen.take(trait, options);
    if ("strata" in options) {
      const seen = await waitFor(`Reading ${file.name}`, "look", JSON.stringify({ ...file, options: chosen.reading }));
      if (!seen) return;
      chosen.accept(seen);
    }
    await analyse(chosen);
  },
};

const change = (options) =>
  reread(() => {
    beforeMenu = null;
    return { options: options() };
  });

// Changes are read in turn, each from the outcome of the one before, and only the last is drawn.
function reread(request) {
  const own = readings;
  own.waiting += 1;
  showStatus();
  own.last = own.last.then(async () => {
    const signal = own.work.signal;
    const outcome =
      !signal.aborted && (await ask("look", JSON.stringify({ ...file, ...request(), trial: choices.trial }), signal));
    own.waiting -= 1;
    if (own !== readings) return;
    say(outcome.fault?.text ?? "");
    if (outcome.done) choices.accept(outcome.done);
    if (own.waiting === 0) showChoices();
  });
  return own.last;
}

function dropReadings() {
  readings.work.abort();
  readings = { last: Promise.resolve(), waiting: 0, work: new AbortController() };
  beforeMenu = null;
}

function showChoices() {
  const seen = choices.seen;
  byId("name").textContent = file.name;
  byId("readable").hidden = !seen.trial;
  byId("undo").hidden = Object.keys(choices.reading).length === 0;
  byId("model").hidden = !seen.is_no_trial;
  showTables(seen, actions);
  showColumns(seen, actions);
  showReadingControls(choices, actions);
  if (seen.trial) {
    showDesign(seen, actions);
    showTraits(choices, actions);
    showChecks(choices);
    showAnalysisControls(choices, actions);
  }
  showStatus();
}

function showStatus() {
  const isBusy = readings.waiting > 0;
  byId("check").ariaBusy = isBusy;
  byId("cancel-reading").hidden = !isBusy;
  byId("analyse").disabled = !isBusy && !isReady();
  byId("status").textContent = isBusy ? "Reading the file…" : status();
}

const isReady = () => Boolean(choices.seen.trial) && choices.traits.length > 0;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function status() {
  const { trial, trials, faults } = choices.seen;
  if (!trial) return faults[0].answers.length ? "Answer the question first." : "The file must be read first.";
  if (!isReady()) return choices.seen.traits.length ? "Tick at least one trait." : "The file has no trait yet.";
  const without = choices.leftOut.length
    ? `, without ${counted(new Set(choices.leftOut.map((each) => each.label)).size, "plot")} that you ticked in the report`
    : "";
  const subject = trials.length > 1 ? counted(trials.length, "trial") : trial.design;
  return `${subject}: ${counted(choices.traits.length, "trait")}${without}.`;
}

async function open(title, path, body) {
  const stored = await waitFor(title, path, body);
  const seen = stored && (await waitFor(`Reading ${stored.name}`, "look", JSON.stringify(stored)));
  if (!seen) return;
  dropReadings();
  [file, choices, result] = [stored, new Choices({ seen }), null];
  for (const fold of byId("check").querySelectorAll("details")) fold.open = false;
  byId("table").scrollLeft = 0;
  go("check");
}

async function analyse(chosen) {
  const found = await waitFor(
    `Analysing ${file.name}`,
    "analyse",
    JSON.stringify({ ...file, options: chosen.options }),
  );
  if (!found) return;
  dropReadings();
  choices = chosen;
  result = { ...found, leftOut: chosen.leftOut, choices: structuredClone({ ...chosen }) };
  showReport(file, result, actions);
  go("report");
}

function go(screen, { isNew = true } = {}) {
  const isOpen = { file: true, check: Boolean(file), report: Boolean(result) };
  for (const name of Object.keys(isOpen)) byId(`to-${name}`).disabled = !isOpen[name];
  const shown = isOpen[screen] ? screen : "file";
  show(shown);
  if (shown === "check") showChoices();
  if (isNew && history.state !== shown) history.pushState(shown, "");
}

const upload = (chosen) =>
  chosen && open(`Opening ${chosen.name}`, `upload?name=${encodeURIComponent(chosen.name)}`, chosen);

function listenForFiles() {
  byId("choose").onclick = () => byId("upload").click();
  byId("upload").onchange = async (event) => {
    await upload(event.target.files[0]);
    event.target.value = ""; // or the same file, corrected, could not be chosen again
  };
  for (const button of document.querySelectorAll("[data-example]")) {
    button.onclick = () => open("Opening the example", `example?name=${button.dataset.example}`);
  }
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dragging", kind === "dragover");
    });
  }
  addEventListener("drop", ({ dataTransfer }) => {
    if (byId("working").open) return;
    if (dataTransfer.files.length > 1)
      say("Drop one file at a time. Several sites can be in one file, with a column or a sheet for each.");
    else if (dataTransfer.items[0]?.webkitGetAsEntry()?.isDirectory)
      say("That is a folder. Drop one of the files in it.");
    else upload(dataTransfer.files[0]);
  });
}

function listenToButtons() {
  for (const name of ["file", "check", "report"]) byId(`to-${name}`).onclick = () => go(name);
  byId("undo").onclick = () => change(() => ({})).then(() => byId("name").focus());
  byId("analyse").onclick = async () => {
    const own = readings;
    await own.last;
    if (own === readings && isReady() && !byId("working").open) analyse(choices);
  };
  byId("cancel-reading").onclick = () => {
    dropReadings();
    showChoices();
  };
  for (const button of document.querySelectorAll("[data-copy]")) {
    button.onclick = () => {
      getSelection().selectAllChildren(byId(button.dataset.copy));
      navigator.clipboard.writeText(byId(button.dataset.copy).textContent).catch(() => say("Press Ctrl+C to copy."));
    };
  }
  byId("stop").onclick = async () => {
    if (result && !confirm("Stop fieldtrial? A report that you have not saved is deleted.")) return;
    await ask("stop");
    file = result = null;
    for (const button of document.querySelectorAll("header button")) button.disabled = true;
    show("stopped");
  };
}

// The work outlasts loading the page again, for as long as the tab and the server last.
function restore() {
  addEventListener("pagehide", () => {
    sessionStorage.clear(); // if there is no room for the new, the old must not come back
    if (file) sessionStorage.setItem(location.pathname, JSON.stringify({ file, choices, result }));
  });
  addEventListener("popstate", () => go(history.state, { isNew: false }));
  const saved = JSON.parse(sessionStorage.getItem(location.pathname));
  if (saved) [file, choices, result] = [saved.file, new Choices(saved.choices), saved.result];
  if (result) showReport(file, result, actions);
  go(history.state, { isNew: false });
}

listenForFiles();
listenToButtons();
restore();
