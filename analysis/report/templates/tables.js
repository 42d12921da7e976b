// Sorting a table by a column: by the number that its cells start with, or else by their text. Dashes go last.
"use strict";
for (const heading of document.querySelectorAll("th")) {
  const sort = () => {
    const rising = heading.getAttribute("aria-sort") !== "ascending";
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (row) => parseFloat(text(row).replace(/[,<>]/g, ""));
    const order = (a, b) => (number(a) - number(b) || text(a).localeCompare(text(b))) * (rising ? 1 : -1);
    body.append(...[...body.rows].sort((a, b) => (text(a) === "–") - (text(b) === "–") || order(a, b)));
  };
  heading.addEventListener("click", sort);
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}
