// Curves across a sweep: one field along the x axis, and the others held at a chosen value.

// The measures whose curve has another key than their own name.
const CURVE_OF_MEASURE = {
  length: "median",
  delivery: "delivered",
  time_survived: "first_death",
  weighted_throughput: "throughput",
};

function sweepFigures(rows, along) {
  const settings = rows.map((row) => row.settings[along]);
  const values = settings.map((setting) => setting.value);
  const numeric =
    !values.includes(null) &&
    new Set(values).size === new Set(settings.map((setting) => setting.text)).size;
  const title = plain(
    settings[0].path + (numeric && settings[0].unit ? ` (${settings[0].unit})` : ""),
  );
  const xaxis = () => {
    if (!numeric) return axis(title, { type: "category" });
    return values.every((value) => value > 0) ? axisFor(title, values) : axis(title);
  };
  const x = (row) => (numeric ? row.settings[along].value : plain(row.settings[along].text));

  const figure = (key, heading, caption, yaxis, applies = () => true) => {
    const known = rows.filter((row) => row[key]?.value != null);
    const shown = known.map((row) => row[key].value);
    const isLoneDot = known.length === 1 && rows.length > 1;
    if (isLoneDot || !shown.some(applies)) return null;
    // Only the time to a death is long enough for hours or days.
    const { factor, label } = runTime(key === "first_death" ? largest(shown) : 0);
    const scaled = (time) => time && time * factor;
    const traces = [];
    for (const policy of DATA.policies) {
      const own = known.filter((row) => row.policy === policy);
      const points = own.map((row) => {
        const { value, low, high } = row[key];
        return { x: x(row), value: scaled(value), low: scaled(low), high: scaled(high) };
      });
      if (numeric) points.sort((a, b) => a.x - b.x);
      if (points.length) traces.push(...banded(policy, points, { mode: "lines+markers" }));
    }
    const hasBands = known.some((row) => row[key].low != null && row[key].high != null);
    return {
      key,
      title: heading,
      caption: caption + (hasBands ? " Bands are 95% intervals over replications." : ""),
      traces,
      layout: { xaxis: xaxis(), yaxis: yaxis(shown.map(scaled), label) },
    };
  };
  const rateAxis = () => axis("throughput (bit/s)", { rangemode: "tozero", exponentformat: "SI" });
  // Policies that spread their slots over the period all have one length, which says nothing.
  const differs = (value, _, shown) => Math.abs(value - shown[0]) > 1e-4 * value;
  const baseline = rows.find((row) => row.baseline)?.baseline;
  return [
    figure("throughput", "Network throughput", "", rateAxis),
    figure("worst_throughput", "Throughput of the worst user", "", rateAxis),
    figure("radiated", "Radiated power", "", () => axis("power (W)", { rangemode: "tozero" })),
    figure("uptime", "Uptime", "", () => percentAxis("share of user-time spent on")),
    figure(
      "died",
      "Users that died",
      "",
      () => percentAxis("share of users"),
      (share) => share > 0,
    ),
    figure(
      "median",
      "Median schedule length",
      "A policy that leaves users out looks shorter.",
      (shown) => axisFor("median schedule length (s)", shown),
      differs,
    ),
    figure("delivered", "Demand delivered", "", () => percentAxis("share of bits delivered")),
    figure(
      "ratio",
      `Length relative to ${baseline}`,
      "The geometric mean over frames in which both served the same users.",
      (shown) => axisFor("ratio of lengths", shown),
      (ratio) => Math.abs(ratio - 1) > 1e-3,
    ),
    figure("air_time", "Mean air time", "The time that a frame's slots take.", (shown) =>
      axisFor("air time (s)", shown),
    ),
    figure("frames_survived", "Mean frames before the first death", "", (shown) =>
      axisFor("frames", shown),
    ),
    figure(
      "first_death",
      "Median time to the first death",
      "Points past the end of the run are left out.",
      (shown, unit) => axisFor(`time (${unit})`, shown),
    ),
  ];
}

// Paired fields are one axis of the grid, which goes by the index of its first field.
function axisOf(field) {
  return DATA.sweep[0].settings[field].paired ? axisOf(field - 1) : field;
}

// The paths or the texts of a row's settings along one axis.
function axisText(row, index, part) {
  const settings = row.settings.filter((_, field) => axisOf(field) === index);
  return settings.map((setting) => setting[part]).join(", ");
}

// The axes other than that of the field `along`, each with its values.
function heldAxes(along) {
  const axes = [];
  for (const index of DATA.sweep[0].settings.keys()) {
    if (axisOf(index) !== index || index === axisOf(along)) continue;
    const texts = new Set(DATA.sweep.map((row) => axisText(row, index, "text")));
    axes.push({ index, path: axisText(DATA.sweep[0], index, "path"), texts: [...texts] });
  }
  return axes;
}

function showSweepControls(along, held, axes) {
  const paths = DATA.sweep[0].settings.map(({ path }) => path);
  const controls = byId("sweep-controls");
  controls.replaceChildren(
    menu("sweep-along", "Along", paths, (choice) => showSweep(choice, held)),
  );
  byId("sweep-along").value = along;
  for (const { index, path, texts } of axes) {
    const hold = (choice) => showSweep(along, { ...held, [index]: choice });
    controls.append(menu(`sweep-held-${index}`, path, texts, hold));
    byId(`sweep-held-${index}`).value = held[index] ?? 0;
  }
}

// `held` has the chosen value of each other axis.
function showSweep(along = 0, held = {}) {
  const axes = heldAxes(along);
  const isHeld = (row) =>
    axes.every(({ index, texts }) => axisText(row, index, "text") === texts[held[index] ?? 0]);
  const rows = DATA.sweep.filter(isHeld);
  if (DATA.sweep[0].settings.length > 1) showSweepControls(along, held, axes);
  const figures = rows.length ? sweepFigures(rows, along).filter(Boolean) : [];
  const isDeciding = ({ key }) => key === (CURVE_OF_MEASURE[DATA.deciding] ?? DATA.deciding);
  figures.sort((a, b) => isDeciding(b) - isDeciding(a));
  showFigures(byId("sweep-charts"), figures);
}
