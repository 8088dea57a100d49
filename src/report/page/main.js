// Lays the page out. Text goes in as text nodes only, so a name is never markup.

function tableOf({ headers, rows, labels, notes }) {
  const cell = (tag) => (text, column) => {
    const swatch = tag === "td" && column === labels - 1 ? [element("span", { className: "swatch", style: `background:${colour(text)}` })] : [];
    return element(tag, { className: column < labels ? "label" : "" }, [...swatch, text]);
  };
  const table = element("table", {}, [
    element("thead", {}, [element("tr", {}, headers.map(cell("th")))]),
    element("tbody", {}, rows.map((row) => element("tr", {}, row.map(cell("td"))))),
  ]);
  return [element("div", { className: "scroll" }, [table]), ...notes.map((note) => element("p", { className: "note" }, [note]))];
}

function showAnswer() {
  document.title = `${DATA.name}: wpcn-sim report`;
  byId("name").textContent = DATA.name;
  byId("headline").textContent = DATA.headline + (DATA.thinned ? ". Only some are shown here, with the extremes; summary.csv has them all." : "");
  byId("verdict").append(...DATA.verdict.map((sentence) => element("p", {}, [sentence])));
  byId("warnings").append(...DATA.warnings.map((warning) => element("p", {}, [`Warning: ${warning}.`])));
  const open = DATA.sweep.length ? 0 : 3;
  byId("tables").append(...DATA.tables.map((table, index) =>
    element("details", { open: index < open }, [element("summary", {}, [table.title]), ...tableOf(table)])));
  byId("footer").textContent = `Made by wpcn-sim ${DATA.version} with seed ${DATA.seed}. Charts by Plotly; the camera button saves one as SVG.`;
}

function showDetail(index) {
  showCharts(DATA.details[index]);
  showLives(DATA.details[index]);
  showViewer(DATA.details[index]);
}

// Without this, a fault in a chart would leave the rest of the page empty and unexplained.
window.addEventListener("error", ({ message }) =>
  byId("warnings").append(element("p", {}, [`Warning: a part of this page could not be drawn (${message}). The tables are not affected.`])));

showAnswer();
if (DATA.sweep.length) {
  byId("sweep").hidden = false;
  showSweep();
  byId("detail-title").textContent = "One point in detail";
  byId("detail-controls").append(menu("detail-point", "Point", DATA.details.map((detail) => detail.label), showDetail));
}
if (DATA.sizing) showSizing(DATA.sizing);
else showDetail(0);
document.body.dataset.ready = "true";
