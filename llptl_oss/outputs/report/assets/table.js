// Sorts the table of open sites by the heading that was clicked.
const table = document.getElementById("sites");
const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const isText = heading.classList.contains("text");
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : isText;
  const compare = isText ? collator.compare : (a, b) => a - b;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: isText ? (cell.firstChild?.textContent ?? "") : Number(cell.dataset.value) };
  });
  keyed.sort((a, b) => (ascending ? 1 : -1) * compare(a.key, b.key));
  table.tBodies[0].replaceChildren();
  for (const { row } of keyed) table.tBodies[0].append(row);
  table.querySelector("[aria-sort]").removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const heading of table?.tHead.rows[0].cells ?? []) {
  heading.addEventListener("click", () => sortBy(heading));
}
