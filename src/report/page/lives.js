// Who dies and why: each user's charge over a run, and its outcome on the map and against its
// harvest.

const FATES = [
  ["always on", "#0072b2", "circle"],
  ["died", "#d55e00", "x"],
  ["never started", "#222222", "square-open"],
];

// `kind` is the place in FATES.
function fateOf([replication, user, harvest, delivered, uptime, deaths]) {
  let kind = 0;
  if (deaths) kind = 1;
  else if (uptime === 0) kind = 2;
  return { replication, user, harvest, delivered, uptime, deaths, kind };
}

const shareText = (share) =>
  share == null ? "unknown" : `${Number((100 * share).toPrecision(3))}%`;

function fateText(fate) {
  return [
    `user ${fate.user} of network ${fate.replication}`,
    `mean harvest ${quantity(fate.harvest ?? 0, "W")}`,
    `uptime ${shareText(fate.uptime)}`,
    `delivered ${shareText(fate.delivered)}`,
  ].join("<br>");
}

// One trace for each kind of fate that there is.
function byFate(fates, cold, trace) {
  const traces = [];
  for (const [kind, [label, color, symbol]] of FATES.entries()) {
    const own = fates.filter((fate) => fate.kind === kind);
    const name = kind === 0 && cold ? "never died" : label;
    if (own.length) traces.push({ name, hoverinfo: "text", ...trace(own, color, symbol) });
  }
  return traces;
}

function chargeFigure({ charges }, policy, fates, cold, userCount) {
  const run = charges?.runs[policy];
  if (!run?.time_s.length) return null;
  const { factor, title } = chargeScale(charges, run.users);
  const curves = new Map(run.users.map((curve) => [curve.user, curve]));
  const shown = fates.filter(
    (fate) => fate.replication === charges.replication && curves.has(fate.user),
  );
  const band = (fate, color) => {
    const { low, high } = curves.get(fate.user);
    const common = { mode: "lines", legendgroup: color, showlegend: false, x: run.time_s };
    return [
      { ...common, y: high.map((level) => level * factor), line: { width: 0 }, hoverinfo: "skip" },
      {
        ...common,
        y: low.map((level) => level * factor),
        line: { color: `${color}c0`, width: 1 },
        fill: "tonexty",
        fillcolor: `${color}10`,
        name: `user ${fate.user}`,
        hoverinfo: "name+x+y",
      },
    ];
  };
  const legend = byFate(shown, cold, (_, color) => ({
    x: [null],
    y: [null],
    mode: "lines",
    line: { color },
    legendgroup: color,
  }));
  const some =
    shown.length < userCount ? ` These are the ${shown.length} users that fared worst.` : "";
  return overTime({
    title: charges.unit === "V" ? "Each user's voltage" : "Each user's charge",
    caption:
      `Network ${charges.replication}. A line is the lowest level in each stretch of frames, ` +
      `with the dips of transmissions; its shading reaches the highest.${some}`,
    traces: [...shown.flatMap((fate) => band(fate, FATES[fate.kind][1])), ...legend],
    layout: {
      yaxis: axis(title, { rangemode: "tozero" }),
    },
  });
}

function fateMapFigure(viewer, fates, measure) {
  if (!viewer?.placed) return null;
  const hasFates = (one) => fates.some((fate) => fate.replication === one.replication);
  const frame = viewer.frames.find((one) => one.users.length && hasFates(one));
  if (!frame) return null;
  const own = fates.filter((fate) => fate.replication === frame.replication);
  const { layout } = mapOf(viewer, frame);
  const marker = {
    size: 11,
    color: own.map((fate) => fate[measure]),
    symbol: own.map((fate) => ["circle", "x", "square"][fate.kind]),
    cmin: 0,
    cmax: 1,
    colorscale: "Viridis",
    line: { color: INK, width: 0.7 },
    colorbar: { title: { text: measure }, tickformat: "~%", thickness: 12 },
  };
  const places = own.map((fate) => placeOf(frame, fate.user));
  return {
    title: "Outcome on the map",
    caption:
      `Network ${frame.replication}. ` +
      "A cross is a user that died, and a square one that never started.",
    layout,
    traces: [
      ...siteTraces(frame.haps),
      {
        showlegend: false,
        mode: "markers",
        x: places.map((at) => at.x_m),
        y: places.map((at) => at.y_m),
        marker,
        hoverinfo: "text",
        text: own.map(fateText),
      },
    ],
  };
}

function harvestFigure(fates, cold, measure) {
  const harvests = fates.map((fate) => fate.harvest ?? 0);
  const positive = harvests.filter((harvest) => harvest > 0);
  if (!positive.length) return null;
  const log = spansDecades(harvests);
  const { factor, label } = log ? { factor: 1, label: "W" } : prefixed(largest(harvests), "W");
  const floor = log ? Math.max(smallest(positive), largest(positive) / 1e6) : 0;
  const edge = harvests.some((harvest) => harvest < floor)
    ? " Those with almost no harvest stand at the left edge."
    : "";
  const networks = new Set(fates.map((fate) => fate.replication)).size;
  const dots = (own, color, symbol) => ({
    mode: "markers",
    x: own.map((fate) => Math.max(floor, fate.harvest) * factor),
    y: own.map((fate) => fate[measure]),
    marker: { color, symbol, size: 6, opacity: 0.6 },
    text: own.map(fateText),
  });
  const first = networks > 1 ? `${networks} networks` : "network";
  return {
    title: "Outcome against mean harvest",
    caption: `One mark for each user of the first ${first}.${edge}`,
    traces: byFate(fates, cold, dots),
    layout: {
      xaxis: axisFor(`mean harvest (${label})`, log ? [floor, largest(harvests)] : harvests),
      yaxis: percentAxis(measure, { range: [-0.04, 1.04] }),
    },
  };
}

function showLives({ summary, viewer, lives }) {
  byId("lives").hidden = !lives;
  if (!lives) return;
  const cold = summary.policies[0].lifetime.restarts?.cold_start > 0;
  const wasOff = (fate) => fate.uptime != null && fate.uptime < 1;
  const measure = lives.fates.flat().map(fateOf).some(wasOff) ? "uptime" : "delivered";
  const choose = (policy) => {
    const fates = (lives.fates[policy] ?? []).map(fateOf);
    showFigures(byId("lives-charts"), [
      harvestOverTimeFigure(lives, policy, fates),
      chargeFigure(lives, policy, fates, cold, summary.users),
      harvestFigure(fates, cold, measure),
      fateMapFigure(viewer, fates, measure),
    ]);
  };
  byId("lives-controls").replaceChildren(
    menu(
      "lives-policy",
      "Policy",
      summary.policies.map((policy) => policy.name),
      choose,
    ),
  );
  choose(0);
}
