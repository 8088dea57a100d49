// What every chart shares: the data, colours, axes and controls.

const DATA = JSON.parse(document.getElementById("data").textContent);

// The colour-blind-safe palette of Okabe and Ito, less its yellow. Past it, dashes tell policies
// apart.
const PALETTE = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#d55e00",
  "#56b4e9",
  "#000000",
  "#8c8c8c",
];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const INK = "#1c2329";
const MUTED = "#b4bcc4";
const PREFIXES = { "-15": "f", "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M" };

const byId = (id) => document.getElementById(id);
const rank = (policy) => Math.max(0, DATA.policies.indexOf(policy));
const colour = (policy) => PALETTE[rank(policy) % PALETTE.length];
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const smallest = (values) => values.reduce((least, value) => Math.min(least, value), Infinity);

// Policies often coincide, and one solid line would hide the others.
const stroke = (policy) => ({
  color: colour(policy),
  width: 2,
  dash: DASHES[(rank(policy) + Math.floor(rank(policy) / PALETTE.length)) % DASHES.length],
});

// Plotly reads tags and %{…} in its strings, so a name has to be escaped to stay text.
const plain = (text) =>
  String(text).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// The factor and label that show values up to `most` in a handy multiple of the unit.
function prefixed(most, unit) {
  const top = unit === "s" ? 0 : 6;
  const decades = most > 0 ? Math.max(-15, Math.min(top, 3 * Math.floor(Math.log10(most) / 3))) : 0;
  return { factor: 10 ** -decades, label: PREFIXES[decades] + unit };
}

// The factor and label that show a run's times in seconds, hours or days.
function runTime(longest) {
  if (longest > 3 * 86400) return { factor: 1 / 86400, label: "days" };
  if (longest > 3 * 3600) return { factor: 1 / 3600, label: "hours" };
  return { factor: 1, label: "s" };
}

// Gives a figure whose traces have seconds along x its time axis.
function overTime(figure) {
  const { factor, label } = runTime(largest(figure.traces.map(({ x }) => x.at(-1) ?? 0)));
  const scaled = (trace) => ({ ...trace, x: trace.x.map((time) => time && time * factor) });
  const xaxis = axis(`time (${label})`);
  return { ...figure, traces: figure.traces.map(scaled), layout: { ...figure.layout, xaxis } };
}

function quantity(value, unit, digits = 3) {
  const { factor, label } = prefixed(Math.abs(value), unit);
  return `${Number((value * factor).toPrecision(digits))} ${label}`;
}

function spansDecades(values) {
  const positive = values.filter((value) => value > 0);
  return positive.length > 1 && largest(positive) > 30 * smallest(positive);
}

// A right margin that made room for the last tick label could change the ticks, and so be redrawn
// without end.
function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8 },
    automargin: "left+bottom",
    showline: true,
    linecolor: INK,
    ticks: "outside",
    gridcolor: "#edf0f3",
    zeroline: false,
    exponentformat: "power",
    ...more,
  };
}

// An axis that is logarithmic if its values span decades.
function axisFor(title, values) {
  if (!spansDecades(values)) return axis(title);
  const positive = values.filter((value) => value > 0);
  const low = Math.log10(smallest(positive));
  const high = Math.log10(largest(positive));
  // Over more decades than this, ticks at 1, 2 and 5 would crowd.
  if (high - low > 2.7) return axis(title, { type: "log", dtick: Math.ceil((high - low) / 9) });
  const ticks = [];
  for (let decade = Math.floor(low); decade < Math.floor(low) + 5; decade += 1) {
    for (const digit of [1, 2, 5]) ticks.push(Number(`${digit}e${decade}`));
  }
  return axis(title, { type: "log", tickvals: ticks, ticktext: ticks.map(String) });
}

const percentAxis = (title, more = {}) => axis(title, { tickformat: "~%", ...more });

function draw(target, traces, layout) {
  const shared = {
    height: 340,
    margin: { l: 64, r: 16, t: 36, b: 48 },
    font: { family: "Helvetica, Arial, sans-serif", size: 13, color: INK },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
    toImageButtonOptions: { format: "svg", filename: "figure" },
  };
  return Plotly.react(target, traces, { ...shared, ...layout }, config);
}

// Replaces the figures in a container. Each is { title, caption, traces, layout, isWide }, or null
// where it does not apply.
function showFigures(container, figures) {
  for (const plot of container.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  container.replaceChildren();
  const shown = figures.filter(Boolean).map((figure) => ({ ...figure, target: element("div") }));
  for (const { title, caption, target, isWide } of shown) {
    const heading = element("h3", { textContent: title });
    const text = element("figcaption", { textContent: caption });
    container.append(element("figure", isWide ? { className: "wide" } : {}, [heading, target, text]));
  }
  // A plot takes its width from the grid, so it is drawn once all have their place.
  for (const { target, traces, layout } of shown) draw(target, traces, layout);
}

// A policy's line through points { x, value, low, high }, over the band of their intervals.
function banded(policy, points, { shape = "linear", mode = "lines" } = {}) {
  const known = points.filter((point) => point.low != null && point.high != null);
  const edge = (end, more) => ({
    x: known.map((point) => point.x),
    y: known.map((point) => point[end]),
    mode: "lines",
    line: { width: 0, shape },
    hoverinfo: "skip",
    showlegend: false,
    legendgroup: policy,
    ...more,
  });
  const line = {
    x: points.map((point) => point.x),
    y: points.map((point) => point.value),
    name: plain(policy),
    legendgroup: policy,
    mode,
    line: { ...stroke(policy), shape },
    marker: { size: 7, symbol: rank(policy) % 5 },
  };
  return [edge("low"), edge("high", { fill: "tonexty", fillcolor: `${colour(policy)}24` }), line];
}

// A labelled menu, which calls `choose` with the index of the choice.
function menu(id, label, choices, choose) {
  const select = element(
    "select",
    { id },
    choices.map((text, index) => element("option", { value: index, textContent: text })),
  );
  select.addEventListener("change", () => choose(Number(select.value)));
  return element("label", {}, [label, select]);
}
