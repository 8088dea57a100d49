// A user's charge within one frame, worked out from the trace's rows for the replay viewer.

// The level after `elapsed` seconds at a net `power`, and the time to reach a level. A capacitor
// may leak.
function storageOf({ capacitor }) {
  const decay = capacitor?.resistance_ohm
    ? 2 / (capacitor.resistance_ohm * capacitor.capacitance_f)
    : 0;
  const floor = capacitor ? (capacitor.capacitance_f * capacitor.off_v ** 2) / 2 : 0;
  const rate = (level, power) => power - decay * (level + floor);
  return {
    floor,
    decay,
    after: (level, power, elapsed) =>
      level + rate(level, power) * (decay ? -Math.expm1(-decay * elapsed) / decay : elapsed),
    until: (level, power, target) => {
      const linear = (target - level) / rate(level, power);
      return decay ? -Math.log1p(-decay * linear) / decay : linear;
    },
  };
}

// Under half duplex every slot leaves only the ambient harvest.
function harvestChanges(viewer, frame, run, user) {
  if (!run.half_duplex) return [];
  const slots = run.sent.filter((sent, at) => sent.slot !== run.sent[at - 1]?.slot);
  const changes = [];
  for (const [at, slot] of slots.entries()) {
    const end = Math.min(slot.offset_s + slot.slot_duration_s, slots[at + 1]?.offset_s ?? Infinity);
    changes.push({ at: slot.offset_s, harvest: frame.ambient_w * viewer.ambient_factor[user] });
    changes.push({ at: end, harvest: run.harvest_w[user] });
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
  const within = (value) => Math.max(alive ? 0 : -storage.floor, Math.min(capacity, value));
  const corners = [[time, level]];
  for (const change of chargeChanges(viewer, frame, run, user)) {
    const power = harvest - (alive ? device.idle_w + sending : 0);
    const elapsed = change.span ?? change.at - time;
    const next = storage.after(level, power, elapsed);
    const rising = next > capacity ? storage.until(level, power, capacity) : elapsed;
    const fillsEarly = rising > 0 && rising < elapsed;
    // A leak that bends the line within the step needs points along it.
    const steps = storage.decay * rising > 0.05 ? 12 : 1;
    for (let step = 1; step <= (fillsEarly ? steps : steps - 1); step += 1) {
      const since = (rising * step) / steps;
      corners.push([time + since, within(storage.after(level, power, since))]);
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
    const times = Array.from(
      { length: steps + 1 },
      (_, step) => first * (end / first) ** (step / steps),
    );
    return times.map((time) => [time, from + ((to - from) * (time - start)) / (end - start)]);
  });
}
