// Curves across a sweep: one field along the x axis, and the others held at a chosen value.

function sweepFigures(rows, along) {
  const settings = rows.map((row) => row.settings[along]);
  const values = settings.map((setting) => setting.value);
  const numeric = !values.includes(null) && new Set(values).size === new Set(settings.map((setting) => setting.text)).size;
  const title = plain(settings[0].path + (numeric && settings[0].unit ? ` (${settings[0].unit})` : ""));
  const xaxis = () => {
    if (!numeric) return axis(title, { type: "category" });
    return values.every((value) => value > 0) ? axisFor(title, values) : axis(title);
  };
  const x = (row) => (numeric ? row.settings[along].value : plain(row.settings[along].text));

  const figure = (key, heading, caption, yaxis, applies = () => true) => {
    const known = rows.filter((row) => row[key]?.value != null);
    const shown = known.map((row) => row[key].value);
    if (!shown.some(applies)) return null;
    const line = (policy) => known.filter((row) => row.policy === policy).map((row) => ({ x: x(row), ...row[key] }));
    const ordered = (points) => (numeric ? points.sort((a, b) => a.x - b.x) : points);
    const traces = DATA.policies.filter((policy) => line(policy).length)
      .flatMap((policy) => banded(policy, ordered(line(policy)), { mode: "lines+markers" }));
    return { title: heading, caption: `${caption} Bands are 95% intervals over replications.`, traces, layout: { xaxis: xaxis(), yaxis: yaxis(shown) } };
  };
  const baseline = rows.find((row) => row.baseline)?.baseline;
  return [
    figure("throughput", "Network throughput", "", () => axis("throughput (bit/s)", { rangemode: "tozero", exponentformat: "SI" })),
    figure("worst_throughput", "Throughput of the worst user", "", () => axis("throughput (bit/s)", { rangemode: "tozero", exponentformat: "SI" })),
    figure("uptime", "Uptime", "", () => percentAxis("share of user-time spent on")),
    figure("died", "Users that died", "", () => percentAxis("share of users"), (share) => share > 0),
    figure("median", "Median schedule length", "", (shown) => axisFor("median schedule length (s)", shown)),
    figure("delivered", "Demand delivered", "A policy that leaves users out looks shorter.", () => percentAxis("share of bits delivered")),
    figure("ratio", `Length relative to ${baseline}`, "The geometric mean over frames in which both served the same users.", (shown) => axisFor("ratio of lengths", shown)),
    figure("air_time", "Mean air time", "The time that a frame's slots take.", (shown) => axisFor("air time (s)", shown)),
    figure("frames_survived", "Mean frames before the first death", "", (shown) => axisFor("frames", shown)),
    figure("first_death", "Median time to the first death", "Points past the end of the run are left out.", (shown) => axisFor("time (s)", shown)),
  ];
}

function showSweep(along = 0, held = {}) {
  const { settings } = DATA.sweep[0];
  // Paired fields are one axis of the grid, so they are held together.
  const leader = (index) => (settings[index].paired ? leader(index - 1) : index);
  const joined = (row, index, part) => row.settings.filter((_, other) => leader(other) === index).map((setting) => setting[part]).join(", ");
  const others = settings.map((_, index) => index).filter((index) => leader(index) === index && index !== leader(along)).map((index) => ({
    path: joined(DATA.sweep[0], index, "path"), index, texts: [...new Set(DATA.sweep.map((row) => joined(row, index, "text")))],
  }));
  const rows = DATA.sweep.filter((row) => others.every(({ index, texts }) => joined(row, index, "text") === texts[held[index] ?? 0]));
  if (settings.length > 1) {
    byId("sweep-controls").replaceChildren(
      menu("sweep-along", "Along", settings.map(({ path }) => path), (choice) => showSweep(choice, held)),
      ...others.map(({ path, index, texts }) => menu(`sweep-held-${index}`, path, texts, (choice) => showSweep(along, { ...held, [index]: choice }))),
    );
    byId("sweep-along").value = along;
    others.forEach(({ index }) => { byId(`sweep-held-${index}`).value = held[index] ?? 0; });
  }
  showFigures(byId("sweep-charts"), rows.length ? sweepFigures(rows, along) : []);
}
