// Let a table's headings sort `rows` in place, and call `refresh` after each sort.
// Sorting is stable, so ties keep the order of the sort before. Cells with no rank go last.
function makeSortable(table, rows, refresh) {
  const headings = [...table.tHead.rows[0].cells];

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = new Map();
    for (const row of rows) {
      const rank = row.cells[heading.cellIndex].dataset.rank;
      keys.set(row, rank === undefined ? rows.length : sign * Number(rank));
    }
    rows.sort((a, b) => keys.get(a) - keys.get(b));
    refresh();
  }

  for (const heading of headings) {
    heading.querySelector("button")?.addEventListener("click", () => sortBy(heading));
  }
}
