const table = document.getElementById("rows");
const [filter, count, all] = ["filter", "count", "all"].map((id) => document.getElementById(id));
const rows = [...table.tBodies[0].rows];
const texts = new Map(rows.map((row) => [row, row.textContent.toLowerCase()]));
let shown = Number(table.dataset.shown);

function refresh() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const matches = rows.filter((row) => words.every((word) => texts.get(row).includes(word)));
  const body = document.createDocumentFragment();
  for (const row of matches.slice(0, shown)) body.appendChild(row).hidden = false;
  count.value = `${body.childElementCount} of ${matches.length} rows`;
  all.hidden = matches.length <= shown;
  table.tBodies[0].replaceChildren(body);
}

makeSortable(table, rows, refresh);
filter.addEventListener("input", refresh);
all.addEventListener("click", () => {
  shown = Infinity;
  refresh();
});
refresh();
