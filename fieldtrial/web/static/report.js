// The report, its files, its outliers, and how to do the same without the page.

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
  fill("outliers", outliers(result, actions));
  Object.assign(byId("source"), { href: `${address(file.file)}?save`, download: "", textContent: file.name });
  byId("command").textContent = result.command;
  byId("python").textContent = result.python;
  fill("frame", make("iframe", { title: "The report", src: place(result.page) }));
}

function outliers(result, actions) {
  const plots = new Map(result.leftOut.map((outlier) => [outlier.label, outlier]));
  for (const { label, treatment, trait, value, value_date, is_high } of result.outliers) {
    if (!plots.has(label)) plots.set(label, { label, treatment, reasons: [] });
    const asDate = value_date && `${is_high ? "late" : "early"} on ${value_date}`;
    const reason = asDate || `${is_high ? "high" : "low"} at ${Number(value.toPrecision(6))}`;
    plots.get(label).reasons.push(`${trait} is ${reason}`);
  }
  if (plots.size === 0) return hint("No plot stands out.");
  const before = new Set(result.leftOut.map((outlier) => outlier.label));
  const ticked = new Set(before);
  const onclick = () => actions.runAgain([...ticked].map((label) => plots.get(label)));
  const again = make("button", { id: "again", disabled: true, onclick }, "Analyse again");
  const line = ({ label, treatment, reasons }, place) => {
    const words = [
      make("b", {}, `Plot ${label}`),
      ` (${treatment}): ${reasons.join("; ")}`,
      before.has(label) && ". Left out.",
    ];
    return tick(`outlier-${place}`, words, before.has(label), (isIn) => {
      if (isIn) ticked.add(label);
      else ticked.delete(label);
      again.disabled = ticked.size === before.size && [...ticked].every((each) => before.has(each));
    });
  };
  return [
    hint("Tick a plot to leave it out of every trait. Do so only if you know that it was damaged or mistyped."),
    make("div", { className: "list" }, [...plots.values()].map(line)),
    again,
  ];
}
