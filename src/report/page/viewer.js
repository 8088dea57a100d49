// The replay viewer: each policy's Gantt chart on one time axis, batteries beneath, and a slot's senders on the map.

const stage = { viewer: null, frame: null, run: 0, log: false };

// The level after `elapsed` seconds at a net `power`, and the time to reach a level. A capacitor may leak.
function storageOf({ capacitor }) {
  const decay = capacitor?.resistance_ohm ? 2 / (capacitor.resistance_ohm * capacitor.capacitance_f) : 0;
  const floor = capacitor ? (capacitor.capacitance_f * capacitor.off_v ** 2) / 2 : 0;
  const rate = (level, power) => power - decay * (level + floor);
  return {
    floor, decay,
    after: (level, power, elapsed) => level + rate(level, power) * (decay ? -Math.expm1(-decay * elapsed) / decay : elapsed),
    until: (level, power, target) => {
      const linear = (target - level) / rate(level, power);
      return decay ? -Math.log1p(-decay * linear) / decay : linear;
    },
  };
}

// A user's charge through the frame as [offset, joules]. The corners are exact.
function batteryCorners(viewer, frame, run, user) {
  const [capacity, device] = [frame.users[user].capacity_j, viewer.devices[viewer.device[user]]];
  const storage = storageOf(device);
  // Under half duplex every slot leaves only the ambient harvest.
  const slots = run.half_duplex ? run.sent.filter((sent, at) => sent.slot !== run.sent[at - 1]?.slot) : [];
  const switches = slots.flatMap((sent, at) => [
    { at: sent.offset_s, harvest: frame.ambient_w * viewer.ambient_factor[user] },
    { at: Math.min(sent.offset_s + sent.slot_duration_s, slots[at + 1]?.offset_s ?? Infinity), harvest: run.harvest_w[user] },
  ]);
  const changes = [
    ...switches,
    ...run.sent.filter((sent) => sent.user === user).flatMap((sent) => [
      { at: sent.offset_s, cost: device.wake_j, sending: device.circuit_w + sent.power_w / device.amplifier_efficiency },
      { at: sent.offset_s + sent.duration_s, span: run.half_duplex ? undefined : sent.duration_s, sending: 0 },
    ]),
    ...run.lives.filter((life) => life.user === user).map((life) => ({ at: life.offset_s, alive: life.alive, cost: life.alive ? device.boot_j : 0 })),
  ].sort((a, b) => a.at - b.at);
  let [time, level, alive, sending, harvest] = [0, run.battery_j[user], run.alive[user] > 0, 0, run.harvest_w[user]];
  const corners = [[time, level]];
  for (const change of [...changes, { at: Math.max(run.frame.duration_s, changes.at(-1)?.at ?? 0) }]) {
    const [power, elapsed] = [harvest - (alive ? device.idle_w + sending : 0), change.span ?? change.at - time];
    const within = (value) => Math.max(alive ? 0 : -storage.floor, Math.min(capacity, value));
    const next = storage.after(level, power, elapsed);
    const rising = next > capacity ? storage.until(level, power, capacity) : elapsed;
    // A leak that bends the line within the step needs points along it.
    const steps = storage.decay * rising > 0.05 ? 12 : 1;
    for (let step = 1; step <= steps; step += 1) {
      if (step < steps || (rising > 0 && rising < elapsed)) corners.push([time + (rising * step) / steps, within(storage.after(level, power, (rising * step) / steps))]);
    }
    [time, level] = [change.at, within(next)];
    corners.push([time, level]);
    if (change.cost) corners.push([time, (level = Math.max(0, level - change.cost))]);
    [alive, sending, harvest] = [change.alive ?? alive, change.sending ?? sending, change.harvest ?? harvest];
  }
  return corners;
}

// On a log axis a straight line is a curve, and needs points along it.
function subdivided(corners, earliest) {
  return corners.slice(1).flatMap(([end, to], index) => {
    const [start, from] = corners[index];
    const first = Math.max(start, earliest);
    if (end <= first) return [];
    const steps = Math.max(1, Math.ceil(8 * Math.log10(end / first)));
    const times = Array.from({ length: steps + 1 }, (_, step) => first * (end / first) ** (step / steps));
    return times.map((time) => [time, from + ((to - from) * (time - start)) / (end - start)]);
  });
}

function describe(frame, sent) {
  const sinr = sent.sinr > 0 ? `${(10 * Math.log10(sent.sinr)).toFixed(1)} dB` : "none";
  return [
    `user ${sent.user}, cell ${frame.users[sent.user].cell}, slot ${sent.slot}`,
    `from ${quantity(sent.offset_s, "s")} for ${quantity(sent.duration_s, "s")}`,
    `power ${quantity(sent.power_w, "W")}`, `SINR ${sinr}`,
    `${Number(sent.bits.toPrecision(5))} bits, ${sent.delivered ? "delivered" : "lost"}`,
  ].join("<br>");
}

function ganttTraces(frame, run, index, time) {
  const yaxis = `y${index + 2}`;
  const start = (sent) => Math.max(sent.offset_s, time.earliest);
  const deaths = run.lives.filter((life) => !life.alive);
  const cell = ({ user }) => frame.users[user].cell;
  const common = { yaxis, y: run.sent.map(cell), customdata: run.sent.map((sent) => [index, sent.slot]) };
  return [{
    ...common, type: "bar", orientation: "h", width: 0.76, hoverinfo: "text", hovertext: run.sent.map((sent) => describe(frame, sent)),
    base: run.sent.map((sent) => start(sent) * time.factor),
    x: run.sent.map((sent) => Math.max(0, sent.offset_s + sent.duration_s - start(sent)) * time.factor),
    marker: { color: colour(run.policy), pattern: { shape: run.sent.map((sent) => (sent.delivered ? "" : "/")), size: 5, solidity: 0.45 } },
  }, {
    // A tick at each start separates neighbours, and keeps a very short transmission in sight and in reach.
    ...common, mode: "markers", x: run.sent.map((sent) => start(sent) * time.factor), hoverinfo: "text",
    hovertext: run.sent.map((sent) => describe(frame, sent)),
    marker: { symbol: "line-ns", size: Math.max(3, Math.min(10, 70 / frame.haps.length)), color: colour(run.policy), line: { color: INK, width: 1 } },
  }, {
    yaxis, mode: "markers", x: deaths.map((death) => Math.max(death.offset_s, time.earliest) * time.factor), y: deaths.map(cell),
    hoverinfo: "text", hovertext: deaths.map((death) => `user ${death.user} dies`), marker: { symbol: "x", size: 10, color: INK },
  }];
}

function batteryPanel(viewer, frame, run, time) {
  const corners = frame.users.map((_, user) => batteryCorners(viewer, frame, run, user));
  const opening = corners.flatMap((points) => [points[0][1], points.at(-1)[1]]);
  const levels = corners.flat().map(([, level]) => level);
  const log = spansDecades(opening) && smallest(levels) >= 0;
  const floor = log ? smallest(run.battery_j.filter((level) => level > 0).concat(largest(levels) / 100)) / 3 : -Infinity;
  const { factor, label } = log ? { factor: 1, label: "J" } : prefixed(largest(levels.map(Math.abs)), "J");
  const points = corners.flatMap((own, user) => [...(log || time.log ? subdivided(own, time.earliest || time.end / 1000) : own).map((point) => [...point, user]), null]);
  const trace = {
    mode: "lines", line: { color: `${colour(run.policy)}90`, width: 1.2 }, hoverinfo: "text",
    x: points.map((point) => point && point[0] * time.factor), y: points.map((point) => point && Math.max(point[1], floor) * factor),
    hovertext: points.map((point) => point && `user ${point[2]}: ${quantity(point[1], "J")}`),
  };
  return { trace, yaxis: log ? axisFor("battery (J)", [floor, largest(levels)]) : axis(`battery (${label})`) };
}

function timeAxis(frame, log) {
  const ends = frame.runs.flatMap((run) => [run.frame.schedule_length_s, ...run.lives.map((life) => life.offset_s)]);
  const end = largest(ends) || largest(frame.runs.map((run) => run.frame.duration_s)) || 1;
  const firsts = frame.runs.flatMap((run) => run.sent.map((sent) => sent.offset_s + sent.duration_s)).filter((offset) => offset > 0);
  if (log) {
    const earliest = smallest([end / 10, ...firsts]) / 4;
    const layout = { ...axisFor("time in the frame (s)", [earliest, end]), range: [Math.log10(earliest), Math.log10(end * 1.1)] };
    return { log, end, earliest, factor: 1, layout };
  }
  const { factor, label } = prefixed(end, "s");
  return { log, end, earliest: 0, factor, layout: axis(`time in the frame (${label})`, { range: [0, end * factor * 1.02] }) };
}

function drawTimeline() {
  const { viewer, frame } = stage;
  const time = timeAxis(frame, stage.log);
  const battery = batteryPanel(viewer, frame, frame.runs[stage.run], time);
  const [band, gap, beneath] = [Math.max(64, Math.min(130, 11 * frame.haps.length + 20)), 34, 170];
  const height = frame.runs.length * (band + gap) + beneath + 8;
  const heading = (text, top) => ({ text, xref: "paper", yref: "paper", x: 0, y: top / height, xanchor: "left", yanchor: "bottom", showarrow: false });
  const layout = {
    height: height + 84, margin: { l: 72, r: 16, t: 30, b: 54 }, showlegend: false, hovermode: "closest", barmode: "overlay",
    xaxis: { ...time.layout, anchor: "y" }, yaxis: { ...battery.yaxis, domain: [0, beneath / height], fixedrange: true },
    annotations: [heading(`Batteries under <b>${plain(frame.runs[stage.run].policy)}</b>`, beneath)],
  };
  frame.runs.forEach((run, index) => {
    const top = height - index * (band + gap);
    layout[`yaxis${index + 2}`] = axis("cell", {
      domain: [(top - band) / height, top / height], range: [frame.haps.length - 0.5, -0.5], anchor: "x", fixedrange: true,
      tick0: 0, dtick: Math.ceil(frame.haps.length / 5), showgrid: false,
    });
    const missed = run.misses.length ? `, ${run.misses.length} missed` : "";
    layout.annotations.push(heading(`<b>${plain(run.policy)}</b>: ${quantity(run.frame.schedule_length_s, "s")}${missed}`, top));
  });
  draw(byId("timeline"), [...frame.runs.flatMap((run, index) => ganttTraces(frame, run, index, time)), battery.trace], layout);
}

function drawSenders(index, slot) {
  const { viewer, frame } = stage;
  const run = frame.runs[index];
  const senders = run.sent.filter((sent) => sent.slot === slot);
  if (index === stage.run) Object.assign(byId("viewer-slot"), { max: run.sent.at(-1)?.slot ?? 0 }).value = slot;
  const missed = run.misses.slice(0, 12).map((miss) => `${miss.user} (${miss.cause.replaceAll("_", " ")})`).join(", ");
  const names = senders.map((sent) => sent.user).join(", ");
  const who = ["nobody sends", `user ${names} sends`][senders.length] ?? `users ${names} send`;
  byId("stage-caption").textContent = `${run.policy}, slot ${slot}: ${who}.`
    + (missed && ` Missed in this frame: ${missed}${run.misses.length > 12 ? ", …" : ""}.`)
    + (viewer.placed ? "" : " The gains were recorded, so these positions are only a sketch.");
  const { traces, layout } = mapOf(viewer, frame);
  const places = senders.map((sent) => placeOf(frame, sent.user));
  const lit = {
    name: "sending", mode: "markers", x: places.map((place) => place.x_m), y: places.map((place) => place.y_m), hoverinfo: "text",
    hovertext: senders.map((sent) => describe(frame, sent)), marker: { size: 12, color: colour(run.policy), line: { color: "#fff", width: 1.5 } },
  };
  draw(byId("stage-map"), [...traces, lit], { ...layout, height: 390 });
}

function showFrame(frame) {
  const lengths = frame.runs.map((run) => run.frame.schedule_length_s);
  const durations = frame.runs[0].sent.map((sent) => sent.duration_s).sort((a, b) => a - b);
  const crowded = largest(lengths) > 300 * durations[Math.floor(durations.length / 2)];
  Object.assign(stage, { frame, log: crowded || spansDecades(lengths) });
  const choose = (run) => { stage.run = run; drawTimeline(); drawSenders(run, 0); };
  byId("viewer-policy-holder").replaceChildren(menu("viewer-policy", "Batteries and map of", frame.runs.map((run) => run.policy), choose));
  byId("viewer-log").checked = stage.log;
  choose(0);
}

function showViewer({ viewer }) {
  const frames = (viewer?.frames ?? []).filter((frame) => frame.runs.length);
  byId("viewer").hidden = !frames.length;
  if (!frames.length) return;
  stage.viewer = viewer;
  const label = ({ replication, frame, why }) => `replication ${replication}, frame ${frame}${why.length ? ` (${why.join(", ")})` : ""}`;
  const slider = element("input", { id: "viewer-slot", type: "range", min: 0, value: 0 });
  const log = element("input", { id: "viewer-log", type: "checkbox" });
  slider.addEventListener("input", () => drawSenders(stage.run, Number(slider.value)));
  log.addEventListener("change", () => { stage.log = log.checked; drawTimeline(); });
  byId("viewer-controls").replaceChildren(
    menu("viewer-frame", "Frame", frames.map(label), (index) => showFrame(frames[index])),
    element("span", { id: "viewer-policy-holder" }), element("label", {}, ["Slot", slider]), element("label", {}, ["Log time", log]),
  );
  // Devices that start cold send nothing in the first frames.
  const first = Math.max(0, frames.findIndex((frame) => frame.runs.some((run) => run.sent.length)));
  byId("viewer-frame").value = first;
  showFrame(frames[first]);
  byId("timeline").removeAllListeners("plotly_hover");
  byId("timeline").on("plotly_hover", ({ points: [point] }) => point.customdata && drawSenders(...point.customdata));
}
