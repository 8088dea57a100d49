// The figures of one study, or of one point of a sweep.

// Causes and uses of energy have colours of their own, so that they are not taken for policies.
const CAUSES = [
  ["dead", "dead", "#222222"],
  ["out_of_reach", "out of reach", "#332288"],
  ["no_energy", "no energy", "#882255"],
  ["no_time", "no time", "#999933"],
  ["failed_on_air", "failed on air", "#cc6677"],
  ["collided", "collided", "#44aa99"],
  ["duty_cycle", "duty cycle", "#88ccee"],
  ["passed_over", "passed over", "#bbbbbb"],
];
const USES = [
  ["transmit", "transmit", "#332288"],
  ["circuit", "circuit", "#cc6677"],
  ["wake", "wake-up", "#44aa99"],
  ["sense", "sensing", "#117733"],
  ["schedule", "hearing the schedule", "#ddcc77"],
  ["acknowledgement", "acknowledgements", "#88ccee"],
  ["boot", "boot", "#882255"],
  ["idle", "idle", "#bbbbbb"],
  ["leaked", "leakage", "#999933"],
];

// The key of a site's role, its name, its mark and its colour.
const ROLES = [
  ["hap", "HAP", "triangle-up", INK],
  ["beacon", "beacon", "star", "#d55e00"],
  ["receiver", "receiver", "diamond", INK],
];

function lengthFigure({ policies }) {
  const curves = policies.map(({ name, schedule_length_s }) => ({
    name,
    points: schedule_length_s.cdf ?? [],
  }));
  const lengths = curves.flatMap(({ points }) => points.map(([length]) => length));
  // One length alone would be a vertical line.
  if (!(largest(lengths) > smallest(lengths))) return null;
  const { factor, label } = spansDecades(lengths)
    ? { factor: 1, label: "s" }
    : prefixed(largest(lengths), "s");
  const traces = curves
    .filter(({ points }) => points.length)
    .map(({ name, points }) => {
      const rising = [[points[0][0], 0], ...points];
      return {
        x: rising.map(([length]) => length * factor),
        y: rising.map(([, share]) => share),
        name: plain(name),
        mode: "lines",
        line: { ...stroke(name), shape: points.length < 100 ? "hv" : "linear" },
      };
    });
  const xaxis = axisFor(`schedule length (${label})`, lengths);
  // A margin, or a policy that always takes the longest would hide in the edge.
  if (xaxis.type === "log") {
    const shortest = smallest(lengths.filter((length) => length > 0));
    xaxis.range = [Math.log10(shortest / 1.2), Math.log10(largest(lengths) * 1.2)];
  }
  return {
    title: "Schedule length",
    traces,
    caption:
      "The share of frames that are no longer than a given length, " +
      "from the shortest frame to the longest.",
    layout: { xaxis, yaxis: percentAxis("share of frames", { range: [0, 1.02] }) },
  };
}

function throughputFigure({ policies }) {
  const groups = (policy) => [
    ["network", policy.throughput_bps?.value],
    ["worst user", policy.worst_user_throughput_bps?.value],
    ...(policy.users ?? []).map((user) => [`user ${user.user}`, user.throughput_bps]),
  ];
  const rates = policies.flatMap(groups).map(([, rate]) => rate ?? 0);
  const { factor, label } = prefixed(largest(rates), "bit/s");
  const bars = (policy) => ({
    type: "bar",
    name: plain(policy.name),
    marker: { color: colour(policy.name) },
    x: groups(policy).map(([name]) => name),
    y: groups(policy).map(([, rate]) => rate * factor),
  });
  return {
    title: "Throughput",
    caption: "Means over replications. The worst user is each replication's own.",
    traces: policies.map(bars),
    layout: {
      barmode: "group",
      xaxis: axis("", { type: "category" }),
      yaxis: axis(`throughput (${label})`),
    },
  };
}

const boundLine = (points, shape) => ({
  name: "if nobody sent",
  mode: "lines",
  x: points.map(([x]) => x),
  y: points.map(([, y]) => y),
  line: { color: INK, width: 1, dash: "longdash", shape },
});

function aliveFigure({ policies, foresight, replications }) {
  const cold = policies[0].lifetime.restarts?.cold_start ?? 0;
  const alive = (policy) => policy.lifetime.alive ?? [];
  if (!policies.some((policy) => (policy.lifetime.deaths > 0 || cold > 0) && alive(policy).length))
    return null;
  const timed = alive(policies[0])[0].time_s != null;
  const start = { x: 0, value: 1 - cold, low: 1 - cold, high: 1 - cold };
  const isAveraged = policies.every((policy) => alive(policy).every((at) => at.uptime));
  const pointOf = (at) => ({ x: at.time_s ?? at.frame + 1, ...(isAveraged ? at.uptime : at.share) });
  const end = alive(policies[0]).at(-1).time_s;
  const shape = isAveraged ? "vh" : "linear";
  const traces = policies.flatMap((policy) =>
    banded(policy.name, [start, ...alive(policy).map(pointOf)], { shape }),
  );
  const captions = [
    isAveraged ? "Each step is the share of time that users were on." : "",
    isAveraged && runTime(end).label === "days" ? "A step need not be whole days." : "",
    policies[0].lifetime.restarts && !isAveraged ? "Outages between its points do not show." : "",
    replications > 1 ? "The mean over replications, with its 95% band." : "",
    cold > 0 ? "A user that has not started yet is off, but has not died." : "",
  ];
  // A doomed user that restarts is alive again, so the line would be no bound.
  if (foresight?.alive && !policies[0].lifetime.restarts) {
    traces.push(boundLine([[0, 1], ...foresight.alive], "linear"));
  }
  const figure = {
    title: "Users alive",
    caption: captions.join(" "),
    traces,
    layout: {
      xaxis: axis("frames"),
      yaxis: percentAxis("share of users alive"),
    },
  };
  return timed ? overTime(figure) : figure;
}

// A survival curve as points, from time 0 to the end of the shortest run.
function survivalSteps(survival) {
  const points = [{ x: 0, value: 1, low: 1, high: 1 }];
  for (const step of survival.curve ?? [])
    points.push({ ...step, x: step.time_s, value: step.share });
  points.push({ ...points.at(-1), x: survival.watched_s ?? survival.horizon_s });
  return points;
}

function survivalFigure({ policies, foresight, replications }, event, title, what) {
  if (!policies.some((policy) => policy.lifetime[event].events > 0)) return null;
  const ends = policies.map((policy) => survivalSteps(policy.lifetime[event]).at(-1).x);
  const { factor, label } = runTime(largest(ends));
  const stepsOf = (survival) =>
    survivalSteps(survival).map((point) => ({ ...point, x: point.x * factor }));
  const curves = policies.map((policy) => stepsOf(policy.lifetime[event]));
  const times = curves.flat().map((point) => point.x);
  // A log axis has no 0, so there the curves start a little before the first event.
  const start = spansDecades(times) ? smallest(times.filter((time) => time > 0)) / 1.5 : 0;
  for (const points of curves) points[0].x = start;
  const traces = policies.flatMap((policy, index) =>
    banded(policy.name, curves[index], { shape: "hv" }),
  );
  if (foresight?.[event]) {
    const points = stepsOf(foresight[event]).map(({ x, value }) => [x || start, value]);
    traces.push(boundLine(points, "hv"));
  }
  return {
    title,
    caption:
      `The share of replications${replications > 1 ? ", with 95% bands" : ""}. ` +
      "A line that ends above zero was cut off by the end of the shortest run.",
    traces,
    layout: {
      xaxis: axisFor(`time (${label})`, times),
      yaxis: percentAxis(`networks ${what}`, { range: [0, 1.02] }),
    },
  };
}

// A bar for each policy, split into parts [key, label, colour].
function stacked(policies, parts, amount, xaxis, more = {}) {
  const present = parts.filter(([key]) => policies.some((policy) => amount(policy, key) > 0));
  if (!present.length) return null;
  const traces = present.map(([key, name, color]) => ({
    type: "bar",
    orientation: "h",
    name,
    marker: { color },
    width: 0.6,
    y: policies.map((policy) => plain(policy.name)),
    x: policies.map((policy) => amount(policy, key)),
  }));
  const yaxis = axis("", {
    type: "category",
    autorange: "reversed",
    ticks: "",
    ticklabelstandoff: 6,
    showgrid: false,
  });
  return { traces, layout: { barmode: "stack", xaxis, yaxis }, ...more };
}

function missFigure({ policies, users }) {
  const share = (policy, cause) => (policy.misses[cause] ?? 0) / Math.max(1, policy.frames * users);
  return stacked(policies, CAUSES, share, percentAxis("share of user-frames missed"), {
    title: "Misses by cause",
    caption: "A miss is a user whose demand a frame did not deliver.",
  });
}

function energyFigures({ policies }) {
  const { factor, label } = prefixed(largest(policies.map((policy) => policy.energy_j.spent)), "J");
  const fates = [
    ["spent", "spent", "#332288"],
    ["stored", "left in batteries", "#44aa99"],
    ["spilled", "spilled", "#ddcc77"],
  ];
  const share = ({ energy_j }, fate) => {
    const total = energy_j.spent + Math.max(0, energy_j.stored) + energy_j.spilled;
    return Math.max(0, energy_j[fate]) / (total || 1);
  };
  return [
    stacked(policies, fates, share, percentAxis("share of all energy", { range: [0, 1] }), {
      title: "Where the energy went",
      caption:
        "A full battery spills what it harvests. " +
        "Charge below a capacitor's off voltage is left out.",
    }),
    stacked(
      policies,
      USES,
      (policy, use) => policy.energy_j[use] * factor,
      axis(`energy spent in a network (${label})`),
      {
        title: "What it was spent on",
        caption: "The mean over replications, for all users together.",
      },
    ),
  ];
}

const placeOf = (frame, user) =>
  frame.moved ? { x_m: frame.moved.x_m[user], y_m: frame.moved.y_m[user] } : frame.users[user];

const dots = (name, points, text, marker) => ({
  name,
  x: points.map((point) => point.x_m),
  y: points.map((point) => point.y_m),
  text,
  marker,
  mode: "markers",
  hoverinfo: "text",
});

// One trace for each role that some site has.
function siteTraces(sites) {
  const traces = [];
  for (const [role, name, symbol, color] of ROLES) {
    const own = [...sites.entries()].filter(([, site]) => site.role === role);
    const places = own.map(([, site]) => site);
    const text = own.map(([index]) => `${name} ${index}`);
    const marker = { color, symbol, size: role === "hap" ? 9 : 12, line: { color: "#fff", width: 1 } };
    if (own.length) traces.push(dots(name, places, text, marker));
  }
  return traces;
}

// The cells, HAPs and users of a sampled frame.
function mapOf(viewer, frame) {
  const places = frame.users.map((_, user) => placeOf(frame, user));
  const cells = frame.haps.filter((site) => viewer.has_cells && site.role !== "beacon");
  const radius = viewer.cell_radius_m;
  const disc = ({ x_m, y_m }) => ({
    type: "circle",
    x0: x_m - radius,
    x1: x_m + radius,
    y0: y_m - radius,
    y1: y_m + radius,
    line: { color: MUTED, width: 1 },
    fillcolor: "#f3f5f7",
    layer: "below",
  });
  return {
    traces: [
      dots(
        "user",
        places,
        frame.users.map((user, index) => `user ${index}, cell ${user.cell}`),
        { color: "#7b8791", size: 5 },
      ),
      ...siteTraces(frame.haps),
    ],
    layout: {
      shapes: cells.length <= 200 ? cells.map(disc) : [],
      xaxis: axis("x (m)", { showgrid: false, constrain: "domain" }),
      yaxis: axis("y (m)", { showgrid: false, scaleanchor: "x", constrain: "domain" }),
    },
  };
}

function mapFigure(viewer) {
  const frame = viewer?.placed ? viewer.frames[0] : null;
  if (!frame?.users.length) return null;
  return {
    title: viewer.has_cells ? "Cells and users" : "The layout",
    caption: `The network of replication ${frame.replication}.`,
    ...mapOf(viewer, frame),
  };
}

function showCharts({ summary, viewer, lives, radiated, coverage, deciding }) {
  const dead = `${Number((100 * summary.dead_share).toPrecision(3))}%`;
  const power = radiatedFigure(summary, radiated);
  const service = summary.saturated ? throughputFigure(summary) : lengthFigure(summary);
  const alive = aliveFigure(summary);
  const death = survivalFigure(summary, "first_death", "Time to the first death", "with nobody dead");
  const misses = missFigure(summary);
  const byMeasure = {
    died: alive,
    uptime: alive,
    time_survived: death,
    frames_survived: death,
    delivery: misses,
    radiated: power,
  };
  const staysOn = ({ lifetime }) => lifetime.deaths === 0 && !lifetime.restarts?.cold_start;
  const lowest = summary.policies.every(staysOn) ? lowestFigure(summary, lives) : null;
  const first = deciding in byMeasure ? (byMeasure[deciding] ?? lowest ?? service) : service;
  const others = [
    power,
    alive,
    lowest,
    death,
    survivalFigure(summary, "share_dead", `Time until ${dead} are dead`, `with under ${dead} dead`),
    misses,
    service,
    ...energyFigures(summary),
    coverage ? null : mapFigure(viewer),
  ];
  showFigures(byId("charts"), [
    first && { ...first, isWide: true },
    coverageFigure(coverage),
    ...others.filter((figure) => figure !== first),
  ]);
}
