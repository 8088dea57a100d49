// A user's charge within one frame, worked out from the trace's rows for the replay viewer.

// The straight part of an extra harvest that lies ahead of a level. `corners` are [level, power].
function partAhead(corners, level, isRising) {
  const found = corners.findIndex(([at]) => at > level || (!isRising && at === level));
  const next = found < 0 ? corners.length : found;
  const low = corners[next - 1];
  const high = corners[next];
  const end = isRising ? (high?.[0] ?? Infinity) : (low?.[0] ?? -Infinity);
  if (!low || !high) return { power: (low ?? high)?.[1] ?? 0, slope: 0, end };
  const slope = (high[1] - low[1]) / (high[0] - low[0]);
  return { power: low[1] + slope * (level - low[0]), slope, end };
}

// A capacitor may leak, and its harvest may depend on its level. `follow` gives the level and the
// time after `elapsed` seconds at a net `power`, or once the level has risen to `ceiling`.
function storageOf({ capacitor }) {
  const decay = capacitor?.resistance_ohm
    ? 2 / (capacitor.resistance_ohm * capacitor.capacitance_f)
    : 0;
  const floor = capacitor ? (capacitor.capacitance_f * capacitor.off_v ** 2) / 2 : 0;
  function follow(start, power, extra, elapsed, ceiling) {
    const rateAt = (level, part) => power + part.power - decay * (level + floor);
    const isRising = rateAt(start, partAhead(extra, start, true)) > 0;
    let level = start;
    let time = 0;
    while (!isRising || level < ceiling) {
      const part = partAhead(extra, level, isRising);
      const rate = rateAt(level, part);
      if (rate === 0 || rate > 0 !== isRising) return { level, time: elapsed };
      const k = decay - part.slope;
      const end = Math.min(part.end, ceiling);
      const linear = (end - level) / rate;
      const span = k ? -Math.log1p(-k * linear) / k : linear;
      const left = elapsed - time;
      // The span is not a number if the level comes to rest before the end.
      if (!(span < left)) {
        return { level: level + rate * (k ? -Math.expm1(-k * left) / k : left), time: elapsed };
      }
      level = end;
      time += span;
    }
    return { level, time };
  }
  return { floor, decay, follow };
}

// Under half duplex every slot leaves only the ambient harvest.
function harvestChanges(viewer, frame, run, user) {
  if (!run.half_duplex) return [];
  const slots = run.sent.filter((sent, at) => sent.slot !== run.sent[at - 1]?.slot);
  const changes = [];
  for (const [at, slot] of slots.entries()) {
    const end = Math.min(slot.offset_s + slot.slot_duration_s, slots[at + 1]?.offset_s ?? Infinity);
    const ambient = frame.ambient_w * viewer.ambient_factor[user];
    changes.push({ at: slot.offset_s, harvest: ambient, extra: [] });
    changes.push({ at: end, harvest: run.harvest_w[user], extra: run.extra_harvest?.[user] });
  }
  return changes;
}

// All that changes a user's charge or its rate, in order of time, and then the frame's end.
function chargeChanges(viewer, frame, run, user) {
  const device = viewer.devices[viewer.device[user]];
  const changes = harvestChanges(viewer, frame, run, user);
  const listens = !run.contends && run.demand_bits[user] > 0;
  const overhead = (device.sense_j ?? 0) * frame.packets[user] + (device.schedule_j ?? 0) * listens;
  if (run.alive[user] && overhead) changes.unshift({ at: 0, cost: overhead });
  for (const sent of run.sent.filter((sent) => sent.user === user)) {
    const sending = device.circuit_w + sent.power_w / device.amplifier_efficiency;
    // The offsets are rounded, so a short transmission's own duration is more exact.
    const span = run.half_duplex ? undefined : sent.duration_s;
    changes.push({ at: sent.offset_s, cost: device.wake_j, sending });
    changes.push({ at: sent.offset_s + sent.duration_s, span, sending: 0 });
  }
  for (const life of run.lives.filter((life) => life.user === user)) {
    changes.push({ at: life.offset_s, alive: life.alive, cost: life.alive ? device.boot_j : 0 });
  }
  changes.sort((a, b) => a.at - b.at);
  changes.push({ at: Math.max(run.frame.duration_s, changes.at(-1)?.at ?? 0) });
  return changes;
}

// A user's charge through the frame as [offset, joules]. The corners are exact.
function batteryCorners(viewer, frame, run, user) {
  const capacity = frame.users[user].capacity_j;
  const device = viewer.devices[viewer.device[user]];
  const storage = storageOf(device);
  let time = 0;
  let level = run.battery_j[user];
  let alive = run.alive[user] > 0;
  let sending = 0;
  let harvest = run.harvest_w[user];
  let extra = run.extra_harvest?.[user] ?? [];
  const within = (value) => Math.max(alive ? 0 : -storage.floor, Math.min(capacity, value));
  const corners = [[time, level]];
  for (const change of chargeChanges(viewer, frame, run, user)) {
    const power = harvest - (alive ? device.idle_w + sending : 0);
    const elapsed = change.span ?? change.at - time;
    const after = (span) => storage.follow(level, power, extra, span, capacity);
    const { level: next, time: rising } = after(elapsed);
    const fillsEarly = rising > 0 && rising < elapsed;
    // A leak or a harvest that bends the line within the step needs points along it.
    const steps = extra.length || storage.decay * rising > 0.05 ? 12 : 1;
    for (let step = 1; step <= (fillsEarly ? steps : steps - 1); step += 1) {
      const since = (rising * step) / steps;
      corners.push([time + since, within(after(since).level)]);
    }
    time = change.at;
    level = within(next);
    corners.push([time, level]);
    if (change.cost) {
      level = Math.max(0, level - change.cost);
      corners.push([time, level]);
    }
    alive = change.alive ?? alive;
    sending = change.sending ?? sending;
    harvest = change.harvest ?? harvest;
    extra = change.extra ?? extra;
  }
  return corners;
}

// A straight line in energy is a curve in volts, and needs points along it.
function inVolts(corners, { capacitance_f, off_v }) {
  const volts = (level) => Math.sqrt(Math.max(0, (2 * level) / capacitance_f + off_v ** 2));
  const points = [[corners[0][0], volts(corners[0][1])]];
  for (const [index, [end, to]] of corners.slice(1).entries()) {
    const [start, from] = corners[index];
    const steps = Math.abs(volts(to) - volts(from)) > 0.05 * volts(to) ? 8 : 1;
    for (let step = 1; step <= steps; step += 1) {
      const share = step / steps;
      points.push([start + (end - start) * share, volts(from + (to - from) * share)]);
    }
  }
  return points;
}

// On a log axis a straight line is a curve, and needs points along it.
function subdivided(corners, earliest) {
  return corners.slice(1).flatMap(([end, to], index) => {
    const [start, from] = corners[index];
    const first = Math.max(start, earliest);
    if (end <= first) return [];
    const steps = Math.max(1, Math.ceil(8 * Math.log10(end / first)));
    const times = Array.from(
      { length: steps + 1 },
      (_, step) => first * (end / first) ** (step / steps),
    );
    return times.map((time) => [time, from + ((to - from) * (time - start)) / (end - start)]);
  });
}
