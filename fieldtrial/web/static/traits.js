// The traits with their direction, scale and kind of error, and the checks.

import { applies, toggled } from "./choices.js";
import { byId, fill, hint, make, menu, tick } from "./dom.js";

const DIRECTIONS = [
  ["higher", "Higher is better"],
  ["lower", "Lower is better"],
];
const MOST_LISTED = 500;
const FEW = 2;
const OWN = ["scale", "shift", "family", "total", "variances"];
const SCORES =
  "A trait that is named like a score of disease, pests, weeds or lodging starts at “Lower is better”. " +
  "Turn it round if your scale has 9 for the best.";
const SCALES =
  "Left alone, a trait gets the scale and the error variances that its values call for, and the report says so. " +
  "The logarithm and the logit cannot take a zero: add a small number first. " +
  "For plants that died or seeds that came up, choose the column that says out of how many.";

export function showTraits(choices, actions) {
  const all = choices.seen.traits;
  if (all.length === 0)
    return fill("traits", hint("No column holds measured numbers yet, so there is nothing to analyse."));
  const labels = choices.seen.controls.labels;
  const head = ["Trait", labels.lower_is_better, ...OWN.map((option) => labels[option])].map((text) => make("th", {}, text));
  const lines = all.map((name, place) => traitLine(choices, name, place, actions));
  const table = make("table", {}, make("thead", {}, make("tr", {}, head)), make("tbody", {}, lines));
  const button = (id, text, ticked) => make("button", { id, onclick: () => actions.tickTraits(all, ticked) }, text);
  fill(
    "traits",
    make("div", { className: "scroll" }, table),
    all.length > FEW && make("p", {}, button("all-traits", "Tick all", true), button("no-traits", "Tick none", false)),
    choices.seen.scores.length > 0 && hint(SCORES),
    hint(SCALES),
  );
}

function traitLine(choices, name, place, actions) {
  const own = choices.of(name);
  const isTicked = choices.traits.includes(name);
  const controls = {};
  const enable = () => {
    for (const option of OWN) controls[option].disabled = !isTicked || !applies(own, option);
  };
  const about = (kind, words) => ({ id: `${kind}-${place}`, "aria-label": `${words} ${name}`, disabled: !isTicked });
  const ownMenu = (option, items, words) => {
    const choose = (value) => {
      own[option] = value;
      enable();
    };
    controls[option] = menu(items, own[option] ?? "", choose, about(option, words));
  };
  const { menus } = choices.seen.controls;
  const others = choices.seen.traits.filter((other) => other !== name).map((other) => [other, other]);
  const groupings = choices.seen.groupings.map((header) => [header, `For each ${header}`]);
  ownMenu("scale", menus.scale, "Scale of");
  ownMenu("family", menus.family, "Counts in");
  ownMenu("total", [["", ""], ...others], "Total of");
  ownMenu("variances", [...menus.variances, ...groupings], "Error variance of");
  controls.shift = make("input", {
    ...about("shift", "Add first to"),
    inputMode: "decimal",
    value: own.shift ?? "",
    oninput: () => (own.shift = controls.shift.value.trim()),
  });
  enable();
  const direction = own.direction ?? (choices.seen.scores.includes(name) ? "lower" : "higher");
  const cells = [
    menu(DIRECTIONS, direction, (way) => (own.direction = way), about("direction", "Direction of")),
    ...OWN.map((option) => controls[option]),
  ];
  const box = tick(`trait-${place}`, name, isTicked, (ticked) => actions.tickTraits([name], ticked));
  return make(
    "tr",
    {},
    make("th", { scope: "row" }, box),
    cells.map((cell) => make("td", {}, cell)),
  );
}

export function showChecks(choices) {
  const search = make("input", {
    type: "search",
    id: "find-check",
    placeholder: "Find a name",
    "aria-label": "Find a check",
  });
  search.oninput = () => listChecks(choices, search.value);
  const list = make("div", { className: "list", id: "check-list", onkeydown: moveByArrows });
  const found = choices.seen.checks.length ? " If you tick none, those found in the file are used." : "";
  const why = hint(`Tick any standards that the others are compared with.${found}`);
  const legend = make("legend", {}, choices.seen.controls.labels.checks);
  fill("checks", make("fieldset", {}, legend, why, search, list));
  listChecks(choices, "");
}

function listChecks(choices, wanted) {
  const ticked = choices.tickedChecks;
  const names = [...new Set([...ticked, ...choices.seen.treatments])];
  const found = names.filter((name) => name.toLowerCase().includes(wanted.trim().toLowerCase()));
  const line = (name, place) =>
    tick(
      `check-${place}`,
      name,
      ticked.includes(name),
      (isIn) => (choices.checks = toggled(choices.tickedChecks, name, isIn)),
    );
  const rest = found.length - MOST_LISTED;
  fill("check-list", found.slice(0, MOST_LISTED).map(line), rest > 0 && hint(`Find the other ${rest} by name.`));
  byId("check-list")
    .querySelectorAll("input")
    .forEach((box, place) => (box.tabIndex = place ? -1 : 0));
}

// Hundreds of treatments must not be hundreds of stops for the Tab key.
function moveByArrows(event) {
  const way = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const next = way && event.target.closest("label")?.[way]?.querySelector("input");
  if (!next) return;
  event.preventDefault();
  [event.target.tabIndex, next.tabIndex] = [-1, 0];
  next.focus();
}
