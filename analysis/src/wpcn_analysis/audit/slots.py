"""Slots and transmissions: the rules, SINR, bits and delivery."""

import numpy as np

from .blocks import DEATH, Block
from .faults import TOLERANCE, Array, Faults
from .physics import Physics


def _is_unique(keys: Array) -> Array:
    order = np.argsort(keys, kind="stable")
    unique = np.ones(len(keys), bool)
    unique[order[1:]] = np.diff(keys[order]) != 0
    return unique


def _check_rules(block: Block, firsts: Array, slot: Array, hap: Array, faults: Faults) -> None:
    sent = block.sent
    frames = block.frames
    users = block.users.cell.shape[1]
    row = sent.row[firsts]
    user = sent.user[firsts]
    start_s = sent.offset_s[firsts]
    length_s = sent.slot_duration_s[firsts]
    before_s = np.where(np.diff(row, prepend=-1) == 0, np.roll(start_s + length_s, 1), 0.0)
    faults.require(start_s >= before_s * (1 - 1e-12), row, user, "its slot overlaps the one before")
    is_alone_in_cell = _is_unique(slot * block.channels.uplink.shape[2] + hap)
    contends = block.settings.contends[sent.row] > 0
    faults.require(is_alone_in_cell | contends, sent.row, None, "two users of a cell")
    faults.require(_is_unique(sent.row * users + sent.user), sent.row, None, "a user sends twice")
    is_inside = (sent.offset_s == start_s[slot]) & (sent.slot_duration_s == length_s[slot])
    faults.require(is_inside, sent.row, sent.user, "out of its slot")
    rows = np.arange(len(frames.run))
    end_s = np.zeros(len(frames.run))
    np.maximum.at(end_s, row, start_s + length_s)
    faults.same("schedule_length_s", rows, None, frames.schedule_length_s, end_s)
    faults.require(end_s <= frames.duration_s * (1 + TOLERANCE), rows, None, "a slot ends after the frame")


def _sinr_and_snr(
    physics: Physics, block: Block, firsts: Array, slot: Array, hap: Array
) -> tuple[Array, Array]:
    sent = block.sent
    each = np.arange(len(slot))
    frame = block.frames.channel[sent.row]
    received_w = block.channels.uplink[frame, sent.user] * sent.power_w[:, None]
    signal_w = received_w[each, hap]
    received_w[each, hap] = 0.0
    interference_w = np.add.reduceat(received_w, firsts)[slot, hap] if len(slot) else signal_w
    interference_w = interference_w + _from_own_cell_w(signal_w, slot * received_w.shape[1] + hap)
    noise_w = physics.noise_w(
        block.channels, block.frames, sent.row, hap, block.settings.half_duplex[sent.row] > 0
    )
    return signal_w / (noise_w + physics.given.interference_scale * interference_w), signal_w / noise_w


def _from_own_cell_w(signal_w: Array, groups: Array) -> Array:
    """For each sender, the sum of the other signals in its group.

    A total less the strongest signal would lose digits, so that one is kept apart.
    """
    _, group = np.unique(groups, return_inverse=True)
    order = np.lexsort((-signal_w, group))
    strongest = order[np.diff(group[order], prepend=-1) != 0]
    weaker_w = signal_w.copy()
    weaker_w[strongest] = 0.0
    others_w = np.bincount(group, weaker_w)[group] - weaker_w + signal_w[strongest][group]
    others_w[strongest] = np.bincount(group, weaker_w)
    return np.asarray(others_w)


def _receive(physics: Physics, block: Block, sinr: Array, air_time_s: Array) -> tuple[Array, Array]:
    """The bits that each transmission carries at this SINR in its whole air time, and whether it arrives."""
    sent = block.sent
    demand_bits = block.energy.demand_bits[sent.row, sent.user]
    draws = getattr(block.channels, "error_draw", np.zeros_like(block.channels.packets))
    draw = draws[block.frames.channel[sent.row], sent.user]
    is_decoded = physics.radios.arrives(sent.user, sent.mode, demand_bits, sinr, draw)
    has_modes = block.settings.constant_rate[sent.row] > 0
    bits = np.where(has_modes, demand_bits * is_decoded, air_time_s * physics.shannon_bps(sinr))
    return bits, bits >= demand_bits * (1 - TOLERANCE)


def check(physics: Physics, block: Block, faults: Faults) -> None:
    """Adds `air_time_s`, `is_cut_short`, `starts_slot` and `could_arrive_alone` to the transmissions."""
    sent = block.sent
    lives = block.lives
    users = block.users.cell.shape[1]
    row = sent.row
    user = sent.user
    sent.mode = getattr(sent, "mode", np.zeros(len(row), int))
    sent.starts_slot = (np.diff(row, prepend=-1) != 0) | (np.diff(sent.slot, prepend=-1) != 0)
    firsts = np.flatnonzero(sent.starts_slot)
    slot = np.cumsum(sent.starts_slot) - 1
    hap = block.users.cell[row, user]
    is_allowed = (sent.power_w >= 0) & (sent.power_w <= physics.device.max_power_w[user] * (1 + TOLERANCE))
    faults.require(is_allowed, row, user, "power_w is over the limit")
    is_level = physics.radios.level_from_w(user, sent.power_w) <= sent.power_w * (1 + 2 * TOLERANCE)
    faults.require(is_level, row, user, "power_w is not one of its levels")
    sinr, snr = _sinr_and_snr(physics, block, firsts, slot, hap)
    faults.same("sinr", row, user, sent.sinr, sinr)

    in_mode_s = physics.radios.air_time_s(user, sent.mode, block.energy.demand_bits[row, user])
    faults.require(np.isfinite(in_mode_s), row, user, "its radio has no such mode")
    needed_s = np.where(block.settings.constant_rate[row] > 0, in_mode_s, sent.slot_duration_s)
    sent.air_time_s = needed_s
    bits, is_enough = _receive(physics, block, sent.sinr, needed_s)
    faults.same("bits", row, user, sent.bits, bits * sent.duration_s / needed_s)
    sent.is_cut_short = sent.duration_s < needed_s * (1 - 1e-12)
    faults.same("duration_s", row, user, np.where(sent.is_cut_short, needed_s, sent.duration_s), needed_s)
    faults.require(needed_s <= sent.slot_duration_s * (1 + TOLERANCE), row, user, "it outlasts its slot")

    own = np.full(len(block.frames.run) * users, -1)
    own[row * users + user] = np.arange(len(row))
    struck = own[lives.row * users + lives.user]
    deaths = (lives.kind == DEATH) & (struck >= 0)
    dies_then = np.zeros(len(row), bool)
    end_s = (sent.offset_s + sent.duration_s)[struck[deaths]]
    dies_then[struck[deaths][np.abs(lives.offset_s[deaths] - end_s) <= TOLERANCE * end_s]] = True
    faults.require(
        dies_then | ~sent.is_cut_short,
        row,
        user,
        lambda at: f"it stops after {sent.duration_s[at]} s of {needed_s[at]} s, but does not die then",
    )
    faults.same("delivered", row, user, sent.delivered, (is_enough & ~sent.is_cut_short).astype(int))
    sent.could_arrive_alone = _receive(physics, block, snr, needed_s)[1]
    _check_rules(block, firsts, slot, hap, faults)
