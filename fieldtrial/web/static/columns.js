// The first lines of the file, with a menu above each column, and the reader's questions beside them.

import { byId, fill, make, menu } from "./dom.js";

export function showColumns(seen, actions) {
  const beside = (header) => seen.faults.flatMap((fault) => fault.answers).filter((answer) => answer.column === header);
  const columns = seen.columns.map((column) => ({ ...column, answers: distinct(beside(column.header)) }));
  fill(
    "faults",
    seen.faults.map((fault) => faultBox(fault, columns, actions)),
  );
  byId("columns").hidden = columns.length === 0;
  const part = `These are the first ${seen.lines.length} of ${seen.length.toLocaleString("en")} lines. `;
  byId("length").textContent =
    `${seen.length > seen.lines.length ? part : ""}If a column has the wrong role, change it in its menu.`;
  Object.assign(byId("remark"), { textContent: seen.remark, hidden: !seen.remark });
  fill("table", table(seen, columns, actions));
  const asked = byId("table").querySelector("th.asked");
  if (asked) byId("table").scrollLeft = asked.offsetLeft - byId("table").clientWidth / 4;
}

const distinct = (answers) => [...new Map(answers.map((answer) => [JSON.stringify(answer.options), answer])).values()];

const answerButton = (answer, actions) =>
  make("button", { className: "answer", onclick: () => actions.answer(answer.options) }, answer.text);

function faultBox(fault, columns, actions) {
  const isQuestion = fault.answers.length > 0;
  const elsewhere = fault.answers.filter((answer) => !columns.some((column) => column.header === answer.column));
  const subject = fault.trial === null ? "The file" : `The trial ${fault.trial}`;
  return make(
    "div",
    { className: isQuestion ? "question" : "fault", role: "alert", tabIndex: -1 },
    make("h2", {}, isQuestion ? `${subject} raises a question` : `${subject} cannot be read`),
    make("p", {}, fault.text),
    elsewhere.length < fault.answers.length && make("p", {}, "Choose the true answer beside its column, below."),
    elsewhere.map((answer) => answerButton(answer, actions)),
  );
}

function tint(column) {
  if (column.answers.length) return "asked";
  return { trait: "trait", values: "trait", unused: "unused", unknown: "" }[column.role] ?? "design";
}

function table(seen, columns, actions) {
  const line = (first, tag, content) =>
    make(
      "tr",
      {},
      first,
      columns.map((column, place) => make(tag, { className: tint(column) }, content(column, place))),
    );
  const head = [
    line(make("th", {}, "Line"), "th", (column) => column.header),
    line(make("td"), "td", (column, place) => [
      roleMenu(seen, column, place, actions),
      column.answers.map((answer) => answerButton(answer, actions)),
    ]),
  ];
  const body = seen.lines.map((number, index) =>
    line(make("th", { scope: "row" }, String(number)), "td", (column) => column.cells[index]),
  );
  return make("table", {}, make("thead", {}, head), make("tbody", {}, body));
}

function roleMenu(seen, column, place, actions) {
  const shown = seen.only_shown[column.role];
  const choices = shown ? [[column.role, shown], ...seen.menu] : seen.menu;
  const properties = { id: `role-${place}`, "aria-label": `Role of ${column.header}` };
  return menu(choices, column.role, (role) => actions.assign(column.header, role), properties);
}
