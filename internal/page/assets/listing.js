// A long table: sorted by a click on a heading, filtered by words, and shown a part at a time.

function showListing(root, { head, rows }) {
  const rowsAtOnce = 50;
  const filter = root.querySelector("input");
  const [count, more] = root.querySelector(".note").children;
  const collator = new Intl.Collator("en", { numeric: true });
  const isFigure = head.map((_, column) => rows.some((row) => typeof row.cells[column] === "number"));
  let limit = rowsAtOnce;

  function cell(row, value, column) {
    const isRemark = column === head.length - 1 && !isFigure[column];
    const text = typeof value === "number" ? formatNumber(value, Number.isInteger(value) ? 15 : 5) : (value ?? "");
    const content = column === 0 && row.link ? [Object.assign(element("a", "", text), { href: row.link })] : isRemark ? prose(text) : [text];
    const node = element("td", isFigure[column] ? "figure" : isRemark ? "remark" : "", ...content);
    if (text !== "") node.dataset.heading = head[column]; // a phone shows it in place of the table's head
    return node;
  }

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const matching = rows.filter((row) => {
      const text = row.cells.filter((value) => typeof value === "string").join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    const shown = matching.slice(0, limit);
    root.querySelector("tbody").replaceChildren(
      ...shown.map((row) => element("tr", row.tone, ...row.cells.map((value, column) => cell(row, value, column)))));
    count.textContent = `${shown.length} of ${matching.length} shown`;
    more.hidden = shown.length === matching.length;
  }

  function sortBy(column) {
    const direction = headings[column].ariaSort === "ascending" ? -1 : 1;
    for (const heading of headings) heading.ariaSort = null;
    headings[column].ariaSort = direction > 0 ? "ascending" : "descending";
    rows.sort(({ cells: { [column]: a } }, { cells: { [column]: b } }) => {
      if (a == null || b == null) return (a == null) - (b == null); // blanks go last either way
      return direction * (isFigure[column] ? a - b : collator.compare(a, b));
    });
    show();
  }

  const headings = head.map((name, column) => {
    const button = element("button", "", name);
    button.addEventListener("click", () => sortBy(column));
    return element("th", isFigure[column] ? "figure" : "", button);
  });
  root.querySelector("thead tr").append(...headings);
  filter.addEventListener("input", show);
  more.addEventListener("click", () => {
    limit *= 4;
    show();
  });
  show();
}
