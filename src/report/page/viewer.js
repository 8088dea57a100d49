// The replay viewer: each policy's Gantt chart on one time axis, batteries beneath, and a slot's
// senders on the map.

const stage = { viewer: null, frame: null, run: 0, log: false };

function describe(frame, sent) {
  const sinr = sent.sinr > 0 ? `${(10 * Math.log10(sent.sinr)).toFixed(1)} dB` : "none";
  const mode = stage.viewer.devices[stage.viewer.device[sent.user]].radio?.modes[sent.mode];
  return [
    `user ${sent.user}, cell ${frame.users[sent.user].cell}, slot ${sent.slot}`,
    `from ${quantity(sent.offset_s, "s")} for ${quantity(sent.duration_s, "s")}`,
    `power ${quantity(sent.power_w, "W")}${mode ? `, mode ${plain(mode.name)}` : ""}`,
    `SINR ${sinr}`,
    `${Number(sent.bits.toPrecision(5))} bits, ${sent.delivered ? "delivered" : "lost"}`,
  ].join("<br>");
}

function ganttTraces(frame, run, index, time) {
  const yaxis = `y${index + 2}`;
  const start = (sent) => Math.max(sent.offset_s, time.earliest);
  const deaths = run.lives.filter((life) => !life.alive);
  const cell = ({ user }) => frame.users[user].cell;
  const common = {
    yaxis,
    y: run.sent.map(cell),
    customdata: run.sent.map((sent) => [index, sent.slot]),
  };
  const bars = {
    ...common,
    type: "bar",
    orientation: "h",
    width: 0.76,
    hoverinfo: "text",
    hovertext: run.sent.map((sent) => describe(frame, sent)),
    base: run.sent.map((sent) => start(sent) * time.factor),
    x: run.sent.map(
      (sent) => Math.max(0, sent.offset_s + sent.duration_s - start(sent)) * time.factor,
    ),
    marker: {
      color: colour(run.policy),
      pattern: {
        shape: run.sent.map((sent) => (sent.delivered ? "" : "/")),
        size: 5,
        solidity: 0.45,
      },
    },
  };
  // A tick at each start separates neighbours, and keeps a very short transmission in sight and in
  // reach.
  const ticks = {
    ...common,
    mode: "markers",
    x: run.sent.map((sent) => start(sent) * time.factor),
    hoverinfo: "text",
    hovertext: run.sent.map((sent) => describe(frame, sent)),
    marker: {
      symbol: "line-ns",
      size: Math.max(3, Math.min(10, 70 / frame.haps.length)),
      color: colour(run.policy),
      line: { color: INK, width: 1 },
    },
  };
  const crosses = {
    yaxis,
    mode: "markers",
    x: deaths.map((death) => Math.max(death.offset_s, time.earliest) * time.factor),
    y: deaths.map(cell),
    hoverinfo: "text",
    hovertext: deaths.map((death) => `user ${death.user} dies`),
    marker: { symbol: "x", size: 10, color: INK },
  };
  return [bars, ticks, crosses];
}

// The panel beneath the Gantt charts for some users, whose `corners` are [offset, value].
function storePanel(corners, run, time, { name, unit, canBeLog }) {
  const lines = [...corners.values()];
  const opening = lines.flatMap((points) => [points[0][1], points.at(-1)[1]]);
  const levels = lines.flat().map(([, level]) => level);
  const log = canBeLog && spansDecades(opening) && smallest(levels) >= 0;
  const charged = lines.map((points) => points[0][1]).filter((level) => level > 0);
  const floor = log ? smallest([...charged, largest(levels) / 100]) / 3 : -Infinity;
  const { factor, label } =
    log || !canBeLog ? { factor: 1, label: unit } : prefixed(largest(levels.map(Math.abs)), unit);
  // One trace holds every user's line, with a null between two.
  const points = [];
  for (const [user, own] of corners) {
    const line = log || time.log ? subdivided(own, time.earliest || time.end / 1000) : own;
    for (const [offset, level] of line) points.push([offset, level, user]);
    points.push(null);
  }
  const trace = {
    mode: "lines",
    line: { color: `${colour(run.policy)}90`, width: 1.2 },
    hoverinfo: "text",
    x: points.map((point) => point && point[0] * time.factor),
    y: points.map((point) => point && Math.max(point[1], floor) * factor),
    hovertext: points.map((point) => point && `user ${point[2]}: ${quantity(point[1], unit)}`),
  };
  const title = `${name} (${label})`;
  return { trace, yaxis: log ? axisFor(title, [floor, largest(levels)]) : axis(title) };
}

// A panel of batteries in joules, one of capacitors in volts, or both.
function storePanels(viewer, frame, run, time) {
  const batteries = new Map();
  const capacitors = new Map();
  for (const user of frame.users.keys()) {
    const corners = batteryCorners(viewer, frame, run, user);
    const { capacitor } = viewer.devices[viewer.device[user]];
    if (capacitor) capacitors.set(user, inVolts(corners, capacitor));
    else batteries.set(user, corners);
  }
  const panels = [];
  if (batteries.size) {
    panels.push(storePanel(batteries, run, time, { name: "battery", unit: "J", canBeLog: true }));
  }
  if (capacitors.size) {
    panels.push(storePanel(capacitors, run, time, { name: "capacitor", unit: "V", canBeLog: false }));
  }
  return panels;
}

function timeAxis(frame, log) {
  const ends = frame.runs.flatMap((run) => [
    run.frame.schedule_length_s,
    ...run.lives.map((life) => life.offset_s),
  ]);
  const end = largest(ends) || largest(frame.runs.map((run) => run.frame.duration_s)) || 1;
  const firsts = frame.runs
    .flatMap((run) => run.sent.map((sent) => sent.offset_s + sent.duration_s))
    .filter((offset) => offset > 0);
  if (log) {
    const earliest = smallest([end / 10, ...firsts]) / 4;
    const layout = {
      ...axisFor("time in the frame (s)", [earliest, end]),
      range: [Math.log10(earliest), Math.log10(end * 1.1)],
    };
    return { log, end, earliest, factor: 1, layout };
  }
  const { factor, label } = prefixed(end, "s");
  return {
    log,
    end,
    earliest: 0,
    factor,
    layout: axis(`time in the frame (${label})`, { range: [0, end * factor * 1.02] }),
  };
}

function drawTimeline() {
  const { viewer, frame } = stage;
  const time = timeAxis(frame, stage.log);
  const [battery, second] = storePanels(viewer, frame, frame.runs[stage.run], time);
  // In pixels: each policy's chart, the space between two, and the batteries' chart.
  const band = Math.max(64, Math.min(130, 11 * frame.haps.length + 20));
  const gap = 34;
  const beneath = 170;
  const height = frame.runs.length * (band + gap) + beneath + 8;
  const heading = (text, top) => ({
    text,
    xref: "paper",
    yref: "paper",
    x: 0,
    y: top / height,
    xanchor: "left",
    yanchor: "bottom",
    showarrow: false,
  });
  const layout = {
    height: height + 84,
    margin: { l: 72, r: 16, t: 30, b: 54 },
    showlegend: false,
    hovermode: "closest",
    barmode: "overlay",
    xaxis: { ...time.layout, anchor: "y" },
    yaxis: { ...battery.yaxis, domain: [0, beneath / height], fixedrange: true },
    annotations: [
      heading(`Stored energy under <b>${plain(frame.runs[stage.run].policy)}</b>`, beneath),
    ],
  };
  const cells = [...frame.haps.keys()].filter((hap) => frame.haps[hap].role !== "beacon");
  for (const [index, run] of frame.runs.entries()) {
    const top = height - index * (band + gap);
    layout[`yaxis${index + 2}`] = axis("cell", {
      domain: [(top - band) / height, top / height],
      range: [largest(cells) + 0.5, smallest(cells) - 0.5],
      anchor: "x",
      fixedrange: true,
      tick0: 0,
      dtick: Math.ceil(frame.haps.length / 5),
      showgrid: false,
    });
    const missed = run.misses.length ? `, ${run.misses.length} missed` : "";
    const length = quantity(run.frame.schedule_length_s, "s");
    layout.annotations.push(heading(`<b>${plain(run.policy)}</b>: ${length}${missed}`, top));
  }
  const charts = frame.runs.flatMap((run, index) => ganttTraces(frame, run, index, time));
  if (second) {
    const number = frame.runs.length + 2;
    const beside = { overlaying: "y", side: "right", showgrid: false, automargin: false };
    layout[`yaxis${number}`] = { ...second.yaxis, ...beside, fixedrange: true };
    layout.margin.r = 64;
    charts.push({ ...second.trace, yaxis: `y${number}`, line: { ...second.trace.line, dash: "dot" } });
  }
  draw(byId("timeline"), [...charts, battery.trace], layout);
}

function slotCaption(viewer, run, slot, senders) {
  const mostNamed = 12;
  const names = senders.map((sent) => sent.user).join(", ");
  let who = `users ${names} send`;
  if (senders.length === 0) who = "nobody sends";
  if (senders.length === 1) who = `user ${names} sends`;
  let caption = `${run.policy}, slot ${slot}: ${who}.`;
  if (run.misses.length) {
    const missed = run.misses
      .slice(0, mostNamed)
      .map((miss) => `${miss.user} (${miss.cause.replaceAll("_", " ")})`);
    if (run.misses.length > mostNamed) missed.push("…");
    caption += ` Missed in this frame: ${missed.join(", ")}.`;
  }
  if (!viewer.placed) caption += " The gains were recorded, so these positions are only a sketch.";
  return caption;
}

function drawSenders(index, slot) {
  const { viewer, frame } = stage;
  const run = frame.runs[index];
  const senders = run.sent.filter((sent) => sent.slot === slot);
  if (index === stage.run) {
    byId("viewer-slot").max = run.sent.at(-1)?.slot ?? 0;
    byId("viewer-slot").value = slot;
  }
  byId("stage-caption").textContent = slotCaption(viewer, run, slot, senders);
  const { traces, layout } = mapOf(viewer, frame);
  const places = senders.map((sent) => placeOf(frame, sent.user));
  const lit = {
    name: "sending",
    mode: "markers",
    x: places.map((place) => place.x_m),
    y: places.map((place) => place.y_m),
    hoverinfo: "text",
    hovertext: senders.map((sent) => describe(frame, sent)),
    marker: { size: 12, color: colour(run.policy), line: { color: "#fff", width: 1.5 } },
  };
  const beams = beamTraces(viewer, frame, run);
  draw(byId("stage-map"), [...beams, ...traces, lit], { ...layout, height: 390 });
}

function showFrame(frame) {
  const lengths = frame.runs.map((run) => run.frame.schedule_length_s);
  const durations = frame.runs[0].sent.map((sent) => sent.duration_s).sort((a, b) => a - b);
  const crowded = largest(lengths) > 300 * durations[Math.floor(durations.length / 2)];
  stage.frame = frame;
  stage.log = crowded || spansDecades(lengths);
  const choose = (run) => {
    stage.run = run;
    drawTimeline();
    drawSenders(run, 0);
  };
  byId("viewer-policy-holder").replaceChildren(
    menu(
      "viewer-policy",
      "Batteries and map of",
      frame.runs.map((run) => run.policy),
      choose,
    ),
  );
  byId("viewer-log").checked = stage.log;
  choose(0);
}

function showViewer({ viewer }) {
  const frames = (viewer?.frames ?? []).filter((frame) => frame.runs.length);
  byId("viewer").hidden = !frames.length;
  if (!frames.length) return;
  stage.viewer = viewer;
  const label = ({ replication, frame, why }) =>
    `replication ${replication}, frame ${frame}${why.length ? ` (${why.join(", ")})` : ""}`;
  const slider = element("input", { id: "viewer-slot", type: "range", min: 0, value: 0 });
  const log = element("input", { id: "viewer-log", type: "checkbox" });
  slider.addEventListener("input", () => drawSenders(stage.run, Number(slider.value)));
  log.addEventListener("change", () => {
    stage.log = log.checked;
    drawTimeline();
  });
  byId("viewer-controls").replaceChildren(
    menu("viewer-frame", "Frame", frames.map(label), (index) => showFrame(frames[index])),
    element("span", { id: "viewer-policy-holder" }),
    element("label", {}, ["Slot", slider]),
    element("label", {}, ["Log time", log]),
  );
  // Devices that start cold send nothing in the first frames.
  const first = Math.max(
    0,
    frames.findIndex((frame) => frame.runs.some((run) => run.sent.length)),
  );
  byId("viewer-frame").value = first;
  showFrame(frames[first]);
  byId("timeline").removeAllListeners("plotly_hover");
  byId("timeline").on("plotly_hover", ({ points: [point] }) => {
    if (point.customdata) drawSenders(...point.customdata);
  });
}
