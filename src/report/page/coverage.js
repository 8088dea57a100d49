// The coverage map: how long a sensor needs between packets at each place, and where it cannot live.

// Viridis, from the shortest time to the longest.
const COVERAGE_COLOURS = [
  [253, 231, 37],
  [94, 201, 98],
  [33, 145, 140],
  [59, 82, 139],
  [68, 1, 84],
];
const LACKS = {
  energy: { name: "cannot live: too little energy", color: "#d9dee3" },
  reach: { name: "cannot live: out of reach", color: "#f2d3c4" },
};
// Each square is drawn this many pixels wide, so that the browser does not blur it.
const SQUARE_PIXELS = 8;

function coverageColour(share) {
  const place = Math.max(0, Math.min(1, share)) * (COVERAGE_COLOURS.length - 1);
  const low = COVERAGE_COLOURS[Math.floor(place)];
  const high = COVERAGE_COLOURS[Math.ceil(place)];
  return `rgb(${low.map((part, at) => Math.round(part + (high[at] - part) * (place % 1)))})`;
}

// The least and the most that the colours tell apart, as powers of ten. The few places at the edge
// of life would take any time.
function coverageRange(times) {
  const sorted = times.filter((time) => time > 0).sort((a, b) => a - b);
  const low = Math.log10(sorted[0] ?? 1);
  const high = Math.log10(sorted[Math.floor(0.97 * (sorted.length - 1))] ?? 1);
  return [low, Math.max(high, low + 1)];
}

// This build of Plotly has no heat map, so the floor is a picture beneath the marks.
function floorImage({ x_m, y_m, interval_s }, [low, high]) {
  const size = { width: SQUARE_PIXELS * x_m.length, height: SQUARE_PIXELS * y_m.length };
  const canvas = element("canvas", size);
  const pen = canvas.getContext("2d");
  for (const [row, cells] of interval_s.entries()) {
    for (const [column, cell] of cells.entries()) {
      pen.fillStyle = LACKS[cell]?.color ?? coverageColour((Math.log10(cell) - low) / (high - low));
      const top = size.height - SQUARE_PIXELS * (row + 1);
      pen.fillRect(SQUARE_PIXELS * column, top, SQUARE_PIXELS, SQUARE_PIXELS);
    }
  }
  const square = x_m[1] - x_m[0];
  return {
    source: canvas.toDataURL(),
    xref: "x",
    yref: "y",
    x: x_m[0] - square / 2,
    y: y_m.at(-1) + square / 2,
    sizex: square * x_m.length,
    sizey: square * y_m.length,
    sizing: "stretch",
    layer: "below",
  };
}

const coverageText = (cell) => LACKS[cell]?.name ?? `${quantity(cell, "s")} between packets`;

// Marks that cannot be seen give each square its text, and the map its scale of colours.
function coverageScale({ x_m, y_m, interval_s }, [low, high]) {
  const ticks = [];
  let digits = [1, 2, 5];
  if (high - low > 1.5) digits = [1, 3];
  if (high - low > 3) digits = [1];
  for (let decade = Math.floor(low); decade <= high; decade += 1) {
    ticks.push(...digits.map((digit) => digit * 10 ** decade));
  }
  const cells = interval_s.flat();
  return {
    x: y_m.flatMap(() => x_m),
    y: y_m.flatMap((y) => x_m.map(() => y)),
    text: cells.map(coverageText),
    mode: "markers",
    hoverinfo: "text",
    showlegend: false,
    marker: {
      opacity: 0,
      color: cells.map(() => low),
      cmin: low,
      cmax: high,
      colorscale: COVERAGE_COLOURS.map((parts, at, all) => [at / (all.length - 1), `rgb(${parts})`]),
      colorbar: {
        title: { text: "time between packets", side: "right" },
        tickvals: ticks.map(Math.log10),
        ticktext: ticks.map((time) => quantity(time, "s")),
        thickness: 12,
      },
    },
  };
}

// What the users' own places need, and what the floor leaves out.
function coverageRemarks({ users, haps, x_m, y_m }) {
  const times = users.map((user) => user.interval_s).filter((time) => time > 0);
  const ends = new Set([smallest(times), largest(times)].map((time) => quantity(time, "s")));
  const isWithin = (place, axis) => place >= axis[0] && place <= axis.at(-1);
  const isOff = (site) => !isWithin(site.x_m, x_m) || !isWithin(site.y_m, y_m);
  return [
    times.length ? ` The users that can live need ${[...ends].join(" to ")} between packets.` : "",
    haps.some(isOff) ? " A receiver lies outside the map." : "",
  ].join("");
}

function coverageFigure(coverage) {
  if (!coverage) return null;
  const cells = coverage.interval_s.flat();
  const range = coverageRange(cells);
  const image = floorImage(coverage, range);
  const lacks = Object.keys(LACKS).filter((lack) => cells.includes(lack));
  const legend = lacks.map((lack) => ({
    name: LACKS[lack].name,
    x: [null],
    y: [null],
    mode: "markers",
    marker: { symbol: "square", size: 12, color: LACKS[lack].color },
  }));
  const users = dots(
    "user",
    coverage.users,
    coverage.users.map((user, index) => `user ${index}: ${coverageText(user.interval_s)}`),
    { color: "#fff", size: 7, line: { color: INK, width: 1.2 } },
  );
  const floorAxis = (title, from, to) =>
    axis(title, { showgrid: false, constrain: "domain", range: [from, to] });
  return {
    title: "Where a sensor can live",
    caption:
      `For a sensor like user ${coverage.user} that sends at full power whenever it has the ` +
      "energy and its duty cycle allows. It counts fading, the harvester and the mean ambient " +
      "power, with every source at full power. Nights, shadowing, beams and interference are " +
      "left out." +
      coverageRemarks(coverage),
    isWide: true,
    traces: [coverageScale(coverage, range), users, ...siteTraces(coverage.haps), ...legend],
    layout: {
      height: 480,
      images: [image],
      xaxis: floorAxis("x (m)", image.x, image.x + image.sizex),
      yaxis: { ...floorAxis("y (m)", image.y - image.sizey, image.y), scaleanchor: "x" },
    },
  };
}
