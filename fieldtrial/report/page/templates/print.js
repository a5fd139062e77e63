// A table that is wider than the paper is printed in parts, each of which starts with the columns that name its lines.
const PAPER = 820; // pixels at the screen's size of type

function partsOf(table) {
  const cells = [...table.rows[0].cells];
  table.style.width = "min-content";
  const widths = cells.map((cell) => cell.offsetWidth);
  table.style.width = "";
  const keys = 1 + Math.max(0, cells.findLastIndex((cell) => cell.classList.contains("name")));
  const room = PAPER - widths.slice(0, keys).reduce((sum, width) => sum + width);
  const parts = [];
  let used = Infinity;
  for (let place = keys; place < cells.length; place += 1) {
    // Letters have no heading, and stay with their means.
    const next = cells[place + 1]?.textContent === "" ? widths[place + 1] : 0;
    if (used + widths[place] + next > room && (cells[place].textContent !== "" || parts.length === 0)) {
      parts.push([...Array(keys).keys()]);
      used = 0;
    }
    parts.at(-1).push(place);
    used += widths[place];
  }
  return parts;
}

addEventListener("beforeprint", () => {
  for (const box of document.querySelectorAll(".table:not(.parted, .printed)")) {
    const parts = box.checkVisibility?.() === false ? [] : partsOf(box.querySelector("table"));
    if (parts.length < 2) continue;
    for (const kept of parts) {
      const part = box.cloneNode(true);
      for (const row of part.querySelectorAll("tr")) row.replaceChildren(...kept.map((at) => row.cells[at] ?? ""));
      part.classList.add("printed");
      box.before(part);
    }
    box.classList.add("parted");
  }
});

addEventListener("afterprint", () => {
  for (const part of document.querySelectorAll(".printed")) part.remove();
  for (const box of document.querySelectorAll(".parted")) box.classList.remove("parted");
});
