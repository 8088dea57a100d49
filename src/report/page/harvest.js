// A few users' harvest against time, above their charge.

// A log axis of harvest reaches at most this far below the strongest.
const HARVEST_DECADES = 5;

// The title of an axis of charge, and the factor that brings a level to its unit.
function chargeScale(charges, curves) {
  if (charges.unit === "V") return { factor: 1, title: "voltage (V)" };
  const highs = curves.flatMap((curve) => curve.high);
  const { factor, label } = prefixed(largest(highs.map(Math.abs)), "J");
  return { factor, title: `charge (${label})` };
}

// A line over the band from `low` to `high`.
function rangeTraces({ x, low, line, high, color, name, yaxis }) {
  const common = { x, yaxis, mode: "lines", legendgroup: name, showlegend: false };
  const edge = { ...common, line: { width: 0 }, hoverinfo: "skip" };
  return [
    { ...edge, y: high },
    { ...edge, y: low, fill: "tonexty", fillcolor: `${color}20` },
    { ...common, y: line, name, line: { color, width: 1.3 }, showlegend: yaxis === "y2" },
  ];
}

// The axis of harvest, and the function that puts a power in watts on it.
function harvestAxis(harvests) {
  const means = harvests.flatMap((harvest) => harvest.mean);
  const marks = [...means, ...harvests.map((harvest) => harvest.idle_w)];
  const top = largest([...marks, ...harvests.flatMap((harvest) => harvest.high)]);
  const { factor, label } = prefixed(top, "W");
  const title = `harvest (${label})`;
  if (!spansDecades(marks)) {
    return { place: (power) => power * factor, layout: axis(title, { rangemode: "tozero" }) };
  }
  const floor = Math.max(smallest(marks) / 3, top / 10 ** HARVEST_DECADES);
  const range = [Math.log10(floor * factor) - 0.05, Math.log10(top * factor) + 0.05];
  return {
    place: (power) => Math.max(floor, power) * factor,
    layout: axis(title, { type: "log", dtick: 1, range }),
  };
}

function harvestOverTimeFigure({ charges }, policy, fates) {
  const run = charges?.runs[policy];
  if (!run?.time_s.length || !run.harvests.some(({ high }) => largest(high) > 0)) return null;
  const x = run.time_s;
  const curves = run.harvests.map(({ user }) => run.users.find((curve) => curve.user === user));
  const { place, layout } = harvestAxis(run.harvests);
  const { factor, title } = chargeScale(charges, curves);
  const scaled = (levels) => levels.map((level) => level * factor);
  const dead = fates
    .filter((fate) => fate.replication === charges.replication && fate.deaths > 0)
    .map((fate) => fate.user);
  const traces = [];
  for (const [index, harvest] of run.harvests.entries()) {
    // A user that has died may go on charging, and would look alive.
    const name = `user ${harvest.user}${dead.includes(harvest.user) ? " (died)" : ""}`;
    const own = { x, color: PALETTE[index], name };
    const low = scaled(curves[index].low);
    traces.push(
      ...rangeTraces({
        ...own,
        yaxis: "y2",
        low: harvest.low.map(place),
        line: harvest.mean.map(place),
        high: harvest.high.map(place),
      }),
      ...rangeTraces({ ...own, yaxis: "y", low, line: low, high: scaled(curves[index].high) }),
    );
  }
  const idleDraws = new Set(run.harvests.map(({ idle_w }) => idle_w).filter((idle) => idle > 0));
  for (const [index, idle] of [...idleDraws].entries()) {
    traces.push({
      x: [x[0], x.at(-1)],
      y: [place(idle), place(idle)],
      yaxis: "y2",
      name: "idle draw",
      mode: "lines",
      showlegend: index === 0,
      line: { color: INK, width: 1, dash: "dash" },
    });
  }
  traces.push(...offTraces(curves, x, { yaxis: "y" }));
  const stretches =
    charges.stretch_frames > 1
      ? ` Each point covers ${charges.stretch_frames} frames: the lines are the mean harvest and ` +
        "the lowest level, and the shading is the range."
      : "";
  const edge = layout.type === "log" ? " A harvest near zero lies on the lower edge." : "";
  return overTime({
    title: `Harvest and ${charges.unit === "V" ? "voltage" : "charge"} of a few users`,
    caption: `Network ${charges.replication}, from the user that fared worst.${stretches}${edge}`,
    isWide: true,
    traces,
    layout: {
      height: 460,
      yaxis: axis(title, { domain: [0, 0.44], rangemode: "tozero" }),
      yaxis2: { ...layout, domain: [0.52, 1] },
    },
  });
}
