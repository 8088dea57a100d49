"""An independent referee for the engine.

It recomputes harvest, SINR, bits, energy causality, the causes of misses and the ledger from a trace and the
model's equations alone. It shares no code with the simulator, and checks a block of frames at a time.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..trace import Trace, TraceError
from . import charging, misses, slots
from .battery import Batteries
from .blocks import Block, Table, blocks
from .faults import TOLERANCE, AuditError, Faults
from .physics import Physics
from .readiness import Readiness
from .runs import ENERGIES, Runs

__all__ = ["AuditError", "Audited", "audit_trace"]


@dataclass
class Audited:
    """What was checked. Replications that were not traced in full cannot be."""

    replications: int = 0
    frames: int = 0
    transmissions: int = 0
    unchecked_replications: int = 0
    frame_step: int = 1
    """Above 1 the trace has only one frame in so many, and each is checked alone."""


def _audit_frames(physics: Physics, block: Block, runs: Runs, readiness: Readiness) -> None:
    frames = block.frames
    energy = block.energy
    sent = block.sent
    channels = block.channels
    shape = block.users.cell.shape
    rows = np.arange(shape[0])
    users = np.arange(shape[1])

    def place(row: int) -> str:
        return f"run {frames.run[row]}, frame {frames.frame[row]}"

    faults = Faults(place)
    # Older format versions lack these columns, and what they stand for.
    for column in ("half_duplex", "contends"):
        setattr(block.settings, column, getattr(block.settings, column, np.zeros(shape[0], int)))
    frames.hap_power_w, input_w = charging.powers_and_inputs_w(physics, block, faults)
    slots.check(physics, block, faults)

    has_sent = np.zeros(shape, bool)
    has_sent[sent.row, sent.user] = True
    served = np.zeros(shape, bool)
    served[sent.row, sent.user] = sent.delivered
    arrived_bits = (
        energy.demand_bits * has_sent
        if physics.saturated
        else (channels.packets * channels.packet_bits)[frames.channel]
    )
    if physics.given.queue is None:
        faults.same("demand_bits", rows[:, None], users, energy.demand_bits, arrived_bits)
    if hasattr(energy, "rf_input_w"):
        faults.same("rf_input_w", rows[:, None], users, energy.rf_input_w, input_w, 1e-300)

    battery_faults = Faults(place)
    batteries = Batteries(physics, block, input_w, battery_faults)
    faults.same("harvest_w", rows[:, None], users, energy.harvest_w, *batteries.planned_harvest_w())
    below_j = physics.device.below_j
    lowest_j = np.where(energy.alive, 0.0, -below_j * (1 + TOLERANCE))
    highest_j = batteries.capacity_j.reshape(shape) + TOLERANCE * below_j
    is_in_range = (lowest_j <= energy.battery_j) & (energy.battery_j <= highest_j)
    battery_faults.require(is_in_range, rows[:, None], users, "battery_j is out of range")
    readiness.check(block, batteries.pay_overheads(), faults)
    energy.after_overheads_j = batteries.level_j.reshape(shape).copy()
    batteries.follow()
    closing = Table(
        run=frames.run,
        frame=frames.frame,
        end_s=frames.start_s + frames.duration_s,
        slack_j=batteries.slack_j().reshape(shape),
        offered_bits=arrived_bits,
        delivered_bits=energy.demand_bits * served,
        **{name: getattr(batteries, name).reshape(shape) for name in ("level_j", "alive", *ENERGIES)},
    )
    runs.add(block, closing, faults)
    faults.include(battery_faults)
    misses.check(physics, block, served, faults)
    faults.same("alive", rows, None, frames.alive, closing.alive.sum(axis=1))
    period_s = physics.given.period_s
    duration_s = np.full(shape[0], period_s) if period_s else frames.closed_s
    faults.same("duration_s", rows, None, frames.duration_s, duration_s)
    charging.check_radiated(block, faults)
    faults.raise_first()


def audit_trace(path: str | Path) -> Audited:
    """Check a trace. Raises `AuditError` at the first fault, and `TraceError` if nothing can be checked."""
    # A value that is not finite fails its comparison, so NumPy need not warn of it.
    with Trace(path) as trace, np.errstate(all="ignore"):
        if not trace.rows["channels"]:
            raise TraceError(f"{trace.path} has no fully traced frame; run with --trace full")
        physics = Physics(trace.parameters, trace.scenario)
        audited = Audited(frame_step=trace.parameters.get("frame_step", 1))
        runs = Runs(physics, len(trace.policies), audited.frame_step > 1)
        readiness = Readiness(physics, audited.frame_step > 1)
        first = int(trace.arrays("channels", 0, 1)["replication"][0])
        try:
            for block in blocks(trace):
                _audit_frames(physics, block, runs, readiness)
                runs.close(block, first + trace.finished)
                audited.replications = block.ended_before - first
                audited.frames += len(block.frames.run)
                audited.transmissions += len(block.sent.run)
        except (IndexError, ValueError) as error:
            place = f"replication {first + audited.replications} or soon after"
            raise AuditError(f"{place}: an impossible value ({error})") from error
        audited.unchecked_replications = max(0, trace.finished - audited.replications)
        return audited
