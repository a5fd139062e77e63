// What became of each table of a workbook, with a menu to change it.

import { byId, fill, make, menu } from "./dom.js";

export function showTables(seen, actions) {
  byId("tables").hidden = seen.tables.length === 0;
  const choose = (changed, use) => {
    const uses = seen.tables.map((table) => [table.name, table === changed ? use : table.use]);
    const said = uses.filter(([, each]) => each).map((pair) => pair.join("="));
    actions.setReading("tables", said.length ? said : undefined);
  };
  const line = (table, place) =>
    make(
      "li",
      {},
      make("b", {}, table.name),
      make("span", {}, table.fate),
      menu(table.menu, table.use, (use) => choose(table, use), {
        id: `use-${place}`,
        "aria-label": `Use of ${table.name}`,
      }),
    );
  fill("fates", seen.tables.map(line));
}
