// The report, its files, its outliers, and how to do the same without the page.

import { isOf } from "./choices.js";
import { byId, fill, hint, make, tick } from "./dom.js";
import { address } from "./server.js";

export function showReport(file, result, actions) {
  const place = (name) => address(`${result.folder}/${name}`);
  const link = (name) => make("a", { href: `${place(name)}?save`, download: "" }, name.split("/").pop());
  fill(
    "shortfalls",
    result.warnings.map((text) => make("p", { className: "warning" }, text)),
  );
  fill(
    "downloads",
    make(
      "a",
      { className: "button", id: "archive", href: place(result.archive), download: "" },
      "Save everything (zip)",
    ),
    make(
      "ul",
      {},
      result.files.map((name) => make("li", {}, link(name))),
    ),
    make(
      "a",
      { href: place(result.page), target: "_blank", rel: "noopener" },
      "Open the report in a new tab, to print it",
    ),
  );
  byId("suggested").hidden = result.suggestions.length === 0;
  fill(
    "suggestions",
    result.suggestions.map((each) => make("button", { onclick: () => actions.suggest(each) }, each.text)),
  );
  fill("outliers", outliers(result, actions));
  Object.assign(byId("source"), { href: `${address(file.file)}?save`, download: "", textContent: file.name });
  byId("command").textContent = result.command;
  byId("python").textContent = result.python;
  fill("frame", make("iframe", { title: "The report", src: place(result.page) }));
}

const keyOf = ({ label, trait }) => JSON.stringify([label, trait]);

function reason({ trait, value, value_date, is_high }) {
  const asDate = value_date && `${is_high ? "late" : "early"} on ${value_date}`;
  return `${trait} is ${asDate || `${is_high ? "high" : "low"} at ${Number(value.toPrecision(6))}`}`;
}

function outliers(result, actions) {
  const turn = ({ trait }) => result.choices.seen.traits.findIndex((name) => isOf(trait, name));
  const all = [...result.leftOut, ...result.outliers].sort((one, other) => turn(one) - turn(other));
  const found = new Map(all.map((outlier) => [keyOf(outlier), outlier]));
  if (found.size === 0) return hint("No plot stands out.");
  const before = new Set(result.leftOut.map(keyOf));
  const ticked = new Set(before);
  const wasEvery = result.leftOut.some((outlier) => outlier.every);
  let every = wasEvery;
  const onclick = () => actions.runAgain([...ticked].map((key) => ({ ...found.get(key), every })));
  const again = make("button", { id: "again", disabled: true, onclick }, "Analyse again");
  const enable = () => {
    const isSame = ticked.size === before.size && [...ticked].every((key) => before.has(key));
    again.disabled = isSame && (every === wasEvery || ticked.size === 0);
  };
  const line = ([key, outlier], place) => {
    const words = [
      make("b", {}, `Plot ${outlier.label}`),
      ` (${outlier.treatment}): ${reason(outlier)}`,
      before.has(key) && ". Left out.",
    ];
    return tick(`outlier-${place}`, words, before.has(key), (isIn) => {
      if (isIn) ticked.add(key);
      else ticked.delete(key);
      enable();
    });
  };
  return [
    hint("Tick a value to leave it out of its own trait. Do so only if you know that it was damaged or mistyped."),
    make("div", { className: "list" }, [...found].map(line)),
    tick("every-trait", "Leave the ticked plots out of every trait", every, (isOn) => {
      every = isOn;
      enable();
    }),
    again,
  ];
}
