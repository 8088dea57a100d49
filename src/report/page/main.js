// Lays the page out. Text goes in as text nodes only, so a name is never markup.

function tableOf({ headers, rows, labels, notes }) {
  const cell = (tag) => (text, column) => {
    const node = element(tag, { className: column < labels ? "label" : "" }, [text]);
    const namesPolicy = tag === "td" && column === labels - 1;
    if (namesPolicy)
      node.prepend(element("span", { className: "swatch", style: `background:${colour(text)}` }));
    return node;
  };
  const table = element("table", {}, [
    element("thead", {}, [element("tr", {}, headers.map(cell("th")))]),
    element(
      "tbody",
      {},
      rows.map((row) => element("tr", {}, row.map(cell("td")))),
    ),
  ]);
  return [
    element("div", { className: "scroll" }, [table]),
    ...notes.map((note) => element("p", { className: "note" }, [note])),
  ];
}

function warn(text) {
  byId("warnings").append(element("p", {}, [`Warning: ${text}`]));
}

function showAnswer() {
  document.title = `${DATA.name}: wpcn-sim report`;
  byId("name").textContent = DATA.name;
  byId("headline").textContent = DATA.headline;
  if (DATA.thinned) {
    byId("headline").textContent +=
      ". Only some are shown here, with the extremes; summary.csv has them all.";
  }
  for (const sentence of DATA.verdict) byId("verdict").append(element("p", {}, [sentence]));
  for (const warning of DATA.warnings) warn(`${warning}.`);
  if (DATA.first_table) {
    const title = element("h3", {}, [DATA.first_table.title]);
    byId("tables").append(title, ...tableOf(DATA.first_table));
  }
  byId("all-tables").hidden = !DATA.tables.length;
  for (const table of DATA.tables) {
    const title = element("summary", {}, [table.title]);
    byId("all-tables").append(element("details", {}, [title, ...tableOf(table)]));
  }
  byId("footer").textContent =
    `Made by wpcn-sim ${DATA.version} with seed ${DATA.seed}. ` +
    "Charts by Plotly; the camera button saves one as SVG.";
}

function showDetail(index) {
  showCharts(DATA.details[index]);
  showLives(DATA.details[index]);
  showViewer(DATA.details[index]);
}

// Without this, a fault in a chart would leave the rest of the page empty and unexplained.
window.addEventListener("error", ({ message }) => {
  warn(`a part of this page could not be drawn (${message}). The tables are not affected.`);
});

showAnswer();
if (DATA.sweep.length) {
  byId("sweep").hidden = false;
  showSweep();
  byId("detail-title").hidden = false;
  byId("detail-controls").append(
    menu(
      "detail-point",
      "Point",
      DATA.details.map((detail) => detail.label),
      showDetail,
    ),
  );
}
if (DATA.sizing) showSizing(DATA.sizing);
else showDetail(0);
document.body.dataset.ready = "true";
