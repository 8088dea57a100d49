// How close the users came to running empty. It decides a lifetime study in which nobody dies.

// Dashed lines at the voltages at which these users turn off.
function offTraces(curves, x, more = {}) {
  const voltages = new Set(curves.map((curve) => curve.off).filter((voltage) => voltage > 0));
  return [...voltages].map((voltage, index) => ({
    x: [x[0], x.at(-1)],
    y: [voltage, voltage],
    name: "turns off",
    mode: "lines",
    showlegend: index === 0,
    line: { color: "#d55e00", width: 1, dash: "dash" },
    ...more,
  }));
}

function lowestFigure({ policies, users }, lives) {
  const charges = lives?.charges;
  if (!charges?.runs.every((run) => run.time_s.length)) return null;
  const curves = charges.runs.flatMap((run) => run.users);
  const { factor, title } = chargeScale(charges, curves);
  const traces = [];
  const lows = [];
  for (const [index, run] of charges.runs.entries()) {
    const name = policies[index].name;
    const levels = run.time_s.map((_, at) => smallest(run.users.map((curve) => curve.low[at])));
    const y = levels.map((level) => level * factor);
    traces.push({ x: run.time_s, y, name: plain(name), mode: "lines", line: stroke(name) });
    lows.push(`${quantity(smallest(levels), charges.unit, 4)} under ${name}`);
  }
  const shown = charges.runs[0].users.length;
  const captions = [
    `The lowest is ${lows.join(", ")}, in network ${charges.replication}.`,
    "It includes the dips of transmissions.",
    shown < users ? `It covers ${shown} of the ${users} users.` : "",
    charges.frame_step > 1 ? `Only one frame in ${charges.frame_step} is traced.` : "",
  ];
  return overTime({
    title: charges.unit === "V" ? "The lowest voltage" : "The lowest charge",
    caption: captions.join(" "),
    traces: [...traces, ...offTraces(curves, charges.runs[0].time_s)],
    layout: { yaxis: axis(title, { rangemode: "tozero" }) },
  });
}
