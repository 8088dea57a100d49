"""What the HAPs radiated in each frame of a run, and the RF input that follows from it."""

import numpy as np

from .blocks import Block, Table
from .faults import TOLERANCE, Array, AuditError, Faults
from .physics import Physics

# A beam may have been scaled in single precision.
_BEAM_TOLERANCE = 1e-6


def limits_w(physics: Physics, block: Block) -> Array:
    """By frame of a run and HAP, as are the powers."""
    channels = block.channels
    limit_w = channels.hap_power_w * channels.hap_on * (physics.role != "receiver")
    return np.asarray(limit_w[block.frames.channel])


def _beams(block: Block, antennas: int) -> tuple[Array, Array]:
    """The weights by frame of a run, antenna and HAP; and how many antennas each of those frames used."""
    rows = block.charging
    count = len(block.frames.run)
    used = np.bincount(rows.row, minlength=count)
    if not used.all() or not np.array_equal(rows.antenna, np.concatenate([np.arange(own) for own in used])):
        raise AuditError("`charging` must have a row for each antenna, in every frame")
    weights = np.zeros((count, antennas, rows.hap_power_w.shape[1]), complex)
    weights[rows.row, rows.antenna] = rows.beam_real + 1j * rows.beam_imaginary
    return weights, used


def _check_rules(physics: Physics, block: Block, power_w: Array, weights: Array, faults: Faults) -> None:
    rows = np.arange(len(power_w))
    norm = (np.abs(weights) ** 2).sum(axis=1)
    peak_gain = np.where(norm > 0, np.abs(weights).sum(axis=1) ** 2, 1.0)
    eirp_limit_w = physics.given.eirp_limit_w or np.inf
    rules = {
        "a HAP's power is negative or above its limit": (power_w >= 0)
        & (power_w <= limits_w(physics, block) * (1 + TOLERANCE)),
        "a beam is not a unit vector": (norm == 0) | (np.abs(norm - 1) <= _BEAM_TOLERANCE),
        "a HAP is above max_eirp": power_w * peak_gain <= eirp_limit_w * (1 + 2 * _BEAM_TOLERANCE),
    }
    for rule, holds in rules.items():
        faults.require(holds.all(axis=1), rows, None, rule)


def _array_gains(block: Block, weights: Array, used: Array) -> Array:
    """The power gains by frame of a run, user and HAP."""
    arrays: Table = block.arrays
    frames = len(block.channels.key)
    antennas = weights.shape[1]
    if not np.array_equal(arrays.antenna, np.tile(np.arange(antennas), frames)):
        raise AuditError("`arrays` must have a row for each antenna, in every frame")
    of_runs = block.frames.channel
    channel = (arrays.real + 1j * arrays.imaginary).reshape(frames, antennas, *arrays.real.shape[1:])
    if not np.allclose(np.abs(channel[:, 0]) ** 2, block.channels.downlink, rtol=1e-6, atol=0):
        raise AuditError("the first antenna of `arrays` does not have the power of `downlink`")
    channel = channel[of_runs]
    radiated = weights * np.exp(1j * arrays.phase_error.reshape(frames, antennas, -1)[of_runs])
    beamed = np.abs(np.einsum("rah,rauh->ruh", radiated.conj(), channel)) ** 2
    shares = (np.arange(antennas) < used[:, None]) / used[:, None]
    unbeamed = np.einsum("ra,rauh->ruh", shares, np.abs(channel) ** 2)
    has_beam = np.abs(weights).sum(axis=1, keepdims=True) > 0
    return np.asarray(np.where(has_beam, beamed, unbeamed))


def powers_and_inputs_w(physics: Physics, block: Block, faults: Faults) -> tuple[Array, Array]:
    """By frame of a run: each HAP's power, and each user's RF input."""
    gains = block.channels.downlink[block.frames.channel]
    if not len(block.charging.key):
        power_w = limits_w(physics, block)
        return power_w, np.einsum("ruh,rh->ru", gains, power_w)
    weights, used = _beams(block, physics.given.antennas)
    power_w = block.charging.hap_power_w[block.charging.antenna == 0]
    _check_rules(physics, block, power_w, weights, faults)
    if physics.given.antennas > 1:
        gains = _array_gains(block, weights, used)
    return power_w, np.einsum("ruh,rh->ru", gains, power_w)


def check_radiated(block: Block, faults: Faults) -> None:
    """Under half duplex no HAP radiates during a slot."""
    frames = block.frames
    if not hasattr(frames, "radiated_j"):
        return
    sent = block.sent
    _, firsts = np.unique(np.stack([sent.row, sent.slot]), axis=1, return_index=True)
    air_time_s = np.bincount(sent.row[firsts], sent.slot_duration_s[firsts], len(frames.run))
    total_w = frames.hap_power_w.sum(axis=1)
    radiated_j = total_w * (frames.duration_s - air_time_s * block.settings.half_duplex)
    slack_j = TOLERANCE * total_w * frames.duration_s
    faults.same("radiated_j", np.arange(len(total_w)), None, frames.radiated_j, radiated_j, slack_j)
