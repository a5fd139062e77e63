const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table");
  const numeric = heading.classList.contains("number");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const lines = Array.from(table.tBodies[0].rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: cell.dataset.key ?? cell.textContent };
  });
  // Empty cells go last in either direction.
  lines.sort((a, b) => {
    if (a.key === "" || b.key === "") return (a.key === "") - (b.key === "");
    return sign * (numeric ? parseFloat(a.key) - parseFloat(b.key) : collator.compare(a.key, b.key));
  });
  table.tBodies[0].append(...lines.map((line) => line.row));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("table.sortable th:not(.bars)")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", (event) => event.target.closest("a") || sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && event.target === heading && sortBy(heading));
}
