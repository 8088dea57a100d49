// What the HAPs radiate: their power against time, and their beams on the map.

const BEAM_DIRECTIONS = 360;
const BEAM_COLOUR = "#e69f00";

function radiatedFigure(summary, radiated) {
  if (!radiated?.runs.some((points) => points.length > 1)) return null;
  const powers = radiated.runs.flat().map(([, power]) => power);
  const { factor, label } = prefixed(largest(powers), "W");
  const traces = radiated.runs.map((points, index) => ({
    x: points.map(([time]) => time),
    y: points.map(([, power]) => power * factor),
    name: plain(summary.policies[index]?.name),
    mode: "lines",
    line: stroke(summary.policies[index]?.name),
  }));
  const stretches =
    radiated.stretch_frames > 1 ? ` Each point is the mean of ${radiated.stretch_frames} frames.` : "";
  return overTime({
    title: "Radiated power",
    caption: `Network ${radiated.replication}, summed over HAPs.${stretches}`,
    traces,
    layout: {
      yaxis: axis(`radiated power (${label})`, { rangemode: "tozero" }),
    },
  });
}

// The gain of a HAP's beam along a line of sight, as a share of the most that any beam has. `beams`
// has the real and the imaginary weights by antenna and HAP. Without a beam all directions are alike.
function beamShare(beams, hap, direction) {
  if (beams.every(([reals, imaginaries]) => reals[hap] === 0 && imaginaries[hap] === 0)) {
    return 1 / beams.length;
  }
  let real = 0;
  let imaginary = 0;
  for (const [antenna, [reals, imaginaries]] of beams.entries()) {
    const phase = Math.PI * antenna * Math.sin(direction);
    real += reals[hap] * Math.cos(phase) + imaginaries[hap] * Math.sin(phase);
    imaginary += reals[hap] * Math.sin(phase) - imaginaries[hap] * Math.cos(phase);
  }
  return (real ** 2 + imaginary ** 2) / beams.length;
}

// The pattern of each HAP that radiates in a run's frame. The best beam reaches its cell's edge.
function beamTraces(viewer, frame, run) {
  const radiating = [...(run.hap_power_w ?? []).entries()].filter(([, power]) => power > 0);
  return radiating.map(([hap, power], index) => {
    const x = [];
    const y = [];
    for (let step = 0; step <= BEAM_DIRECTIONS; step += 1) {
      const direction = (2 * Math.PI * step) / BEAM_DIRECTIONS;
      const reach = viewer.cell_radius_m * Math.sqrt(beamShare(run.beams, hap, direction));
      x.push(frame.haps[hap].x_m + reach * Math.cos(direction));
      y.push(frame.haps[hap].y_m + reach * Math.sin(direction));
    }
    return {
      x,
      y,
      name: run.beams.length > 1 ? "beam" : "radiating",
      legendgroup: "beam",
      showlegend: index === 0,
      mode: "lines",
      fill: "toself",
      fillcolor: `${BEAM_COLOUR}40`,
      line: { color: BEAM_COLOUR, width: 1 },
      hoverinfo: "text",
      text: `HAP ${hap} radiates ${quantity(power, "W")}`,
    };
  });
}
