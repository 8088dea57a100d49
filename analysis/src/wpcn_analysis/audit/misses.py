"""Which users a frame missed, and why."""

import numpy as np

from .blocks import RESTART, Block, Table, pick
from .faults import Array, Faults
from .physics import Physics

CAUSES = (
    "dead",
    "out_of_reach",
    "no_energy",
    "no_time",
    "failed_on_air",
    "passed_over",
    "collided",
    "duty_cycle",
)
_DEAD, _OUT_OF_REACH, _NO_ENERGY, _NO_TIME, _FAILED_ON_AIR, _PASSED_OVER, _COLLIDED, _DUTY_CYCLE = range(8)
# A case that is this close to a boundary may fall on either side.
_BAND = 1e-6
# Frames that run back to back look no further ahead.
_HORIZON_S = 1e30


def _surplus(
    link: Table, level_j: Array, within_s: Array, duration_s: Array, power_w: Array
) -> tuple[Array, Array]:
    """What a lone user has left after this transmission, if it waits as long as helps; and its cost."""
    need_j = (power_w / link.efficiency + link.circuit_w) * duration_s + link.wake_j
    charged_j = np.minimum(
        level_j + np.maximum(link.net_w, 0) * np.maximum(within_s - duration_s, 0), link.capacity_j
    )
    left_j = charged_j + link.net_w * duration_s - need_j - link.reserve_j
    return np.where(link.wake_j > 0, np.minimum(left_j, charged_j - link.wake_j), left_j), need_j


def _shannon_margin(link: Table, level_j: Array, within_s: Array) -> Array:
    def surplus(log_s: Array) -> tuple[Array, Array]:
        duration_s = np.exp(log_s)
        power_w = np.expm1(link.load_s / duration_s) / link.snr_per_watt
        return _surplus(link, level_j, within_s, duration_s, power_w)

    # The surplus is concave in the duration, so a ternary search finds its peak.
    shortest = np.log(link.min_time_s)
    longest = np.log(np.where(link.has_modes, link.min_time_s, np.maximum(within_s, link.min_time_s)))
    low = shortest
    high = longest
    while (high - low).max(initial=0) > 1e-5:
        third = (high - low) / 3
        rises = surplus(low + third)[0] <= surplus(high - third)[0]
        low = np.where(rises, low + third, low)
        high = np.where(rises, high, high - third)
    ends = [np.divide(*surplus(log_s)) for log_s in (shortest, low, high, longest)]
    return np.asarray(np.minimum(np.max(ends, axis=0), within_s / link.min_time_s - 1))


def _mode_margin(link: Table, level_j: Array, within_s: Array) -> Array:
    best = np.full(len(level_j), -np.inf)
    for air_time_s, power_w in zip(link.mode_time_s.T, link.mode_power_w.T, strict=True):
        energy = np.divide(*_surplus(link, level_j, within_s, air_time_s, power_w))
        margin = np.minimum(energy, within_s / air_time_s - 1)
        best = np.where(np.isfinite(air_time_s), np.maximum(best, margin), best)
    return best


def _margin(link: Table, from_s: Array | float, until_s: Array | float) -> Array:
    """The share by which a lone user's energy exceeds its need in the best slot; negative if none fits."""
    start_s = np.maximum(from_s, link.ready_s)
    level_j = np.clip(link.level_j + link.net_w * start_s, 0, link.capacity_j)
    within_s = until_s - start_s
    in_modes = _mode_margin(link, level_j, within_s)
    return np.where(link.has_modes, in_modes, _shannon_margin(link, level_j, within_s))


def _modes(physics: Physics, misses: Table, snr_per_watt: Array) -> tuple[Array, Array]:
    """By miss and mode, the air time and the least power. The time is infinite if it is out of reach."""
    radios = physics.radios
    times_s = []
    powers_w = []
    for mode in range(radios.most_modes):
        least_w = radios.planned_sinr(misses.user, mode, misses.bits) / snr_per_watt
        is_reached = least_w <= physics.device.max_power_w[misses.user]
        times_s.append(np.where(is_reached, radios.air_time_s(misses.user, mode, misses.bits), np.inf))
        powers_w.append(radios.level_from_w(misses.user, least_w))
    return np.column_stack(times_s), np.column_stack(powers_w)


def _links(physics: Physics, block: Block, misses: Table) -> Table:
    """Each missed user as its policy saw it: with the fade margin, and the largest leak as idle draw."""
    device = physics.device
    given = physics.given
    row = misses.row
    user = misses.user
    settings = pick(block.settings, row)
    frame = block.frames.channel[row]
    hap = block.users.cell[row, user]
    noise_w = physics.noise_w(block.channels, block.frames, row, hap, settings.half_duplex > 0)
    snr_per_watt = block.channels.uplink[frame, user, hap] / settings.fade_margin / noise_w
    best_snr = snr_per_watt * device.max_power_w[user]
    has_modes = settings.constant_rate > 0
    mode_time_s, mode_power_w = _modes(physics, misses, snr_per_watt)
    capacity_j = block.users.capacity_j[row, user]
    leak_w = (capacity_j + device.below_j[user]) / device.time_constant_s[user]
    return Table(
        has_modes=has_modes,
        mode_time_s=mode_time_s,
        mode_power_w=mode_power_w,
        schedule_s=block.energy.schedule_s[row, user],
        ready_s=block.energy.ready_s[row, user],
        snr_per_watt=snr_per_watt,
        load_s=misses.bits * np.log(2) / given.bandwidth_hz,
        min_time_s=np.where(has_modes, mode_time_s.min(axis=1), misses.bits / physics.shannon_bps(best_snr)),
        net_w=block.energy.harvest_w[row, user] - device.idle_w[user] - leak_w,
        capacity_j=capacity_j,
        level_j=block.energy.after_overheads_j[row, user],
        reserve_j=np.where(np.isnan(device.reserve_j[user]), settings.reserve_j, device.reserve_j[user]),
        efficiency=device.amplifier_efficiency[user],
        circuit_w=device.circuit_w[user],
        wake_j=device.wake_j[user],
    )


def _rule_out(possible: Array, physics: Physics, block: Block, misses: Table, is_steady: Array) -> None:
    """Rules out causes for living users that never sent. Energy is judged only if the charge is linear."""
    link = _links(physics, block, misses)
    deadline_s = physics.given.period_s or _HORIZON_S
    reach = (deadline_s - link.schedule_s) / link.min_time_s - 1
    rested = (deadline_s - link.ready_s) / link.min_time_s - 1
    is_known = block.energy.is_ready_known[misses.user]
    possible[:, _OUT_OF_REACH] &= reach < _BAND
    possible[:, _DUTY_CYCLE] &= (reach > -_BAND) & ((rested < _BAND) | ~is_known)
    possible[np.ix_(rested < -_BAND, [_NO_ENERGY, _NO_TIME, _PASSED_OVER])] = False
    judged = (rested > _BAND) & is_steady & is_known
    link = pick(link, judged)
    row = misses.row[judged]
    sent = block.sent
    busy_s = np.bincount(sent.row, sent.slot_duration_s * sent.starts_slot, len(block.frames.run))[row]
    closed_s = block.frames.closed_s[row]
    alone = _margin(link, 0.0, deadline_s)
    anyway = np.maximum(_margin(link, 0.0, deadline_s - busy_s), _margin(link, closed_s, deadline_s))
    possible[judged, _NO_ENERGY] &= alone < _BAND
    possible[judged, _NO_TIME] &= (alone > -_BAND) & (anyway < _BAND)
    possible[judged, _PASSED_OVER] &= (alone > -_BAND) & (anyway > -_BAND)


def _check_causes(physics: Physics, block: Block, faults: Faults) -> None:
    misses = block.misses
    sent = block.sent
    lives = block.lives
    rows, users = block.users.cell.shape
    at = misses.row * users + misses.user
    changed = lives.row * users + lives.user
    # 0 for a user that did not send, 1 for one that did, and 2 for one that died on the air.
    on_air = np.bincount(sent.row * users + sent.user, 1 + sent.is_cut_short, rows * users)[at]
    closed_s = block.frames.closed_s[lives.row]
    turn = np.where(lives.kind == RESTART, 1, -1)
    net_restarts = np.bincount(changed, turn * (lives.offset_s < closed_s), rows * users)
    alive = block.energy.alive.ravel()[at] + net_restarts[at] > 0
    is_unsure = np.isin(at, changed[lives.offset_s == closed_s])
    possible = np.zeros((len(at), len(CAUSES)), bool)
    could_arrive_alone = np.bincount(sent.row * users + sent.user, sent.could_arrive_alone, rows * users)[at]
    has_collided = (could_arrive_alone > 0) & (block.settings.contends[misses.row] > 0)
    possible[:, _FAILED_ON_AIR] = (on_air == 1) & ~has_collided
    possible[:, _COLLIDED] = (on_air == 1) & has_collided
    sits_out = np.isinf(block.energy.ready_s.ravel()[at])
    possible[:, _DEAD] = (on_air == 2) | ((on_air == 0) & (~alive | is_unsure | sits_out))
    waited = (on_air == 0) & (alive | is_unsure) & ~sits_out
    possible[np.ix_(waited, [_OUT_OF_REACH, _NO_ENERGY, _NO_TIME, _PASSED_OVER])] = True
    possible[:, _DUTY_CYCLE] = waited & np.isfinite(physics.radios.duty_cycle[misses.user])
    # The other causes are judged on what the policy knew, and a trace has only the truth.
    if physics.knows_the_channel:
        is_steady = ~np.isin(at, changed) & (block.settings.half_duplex[misses.row] == 0)
        is_steady &= physics.device.has_surface[misses.user] == 0
        own = possible[waited]
        _rule_out(own, physics, block, pick(misses, waited), is_steady[waited])
        possible[waited] = own

    def problem(place: int) -> str:
        due = " or ".join(np.compress(possible[place], CAUSES))
        return (
            f"the cause of its miss is {CAUSES[misses.cause[place]]} in the trace, but the model gives {due}"
        )

    faults.require(possible[np.arange(len(at)), misses.cause], misses.row, misses.user, problem)


def check(physics: Physics, block: Block, served: Array, faults: Faults) -> None:
    """`served` is by row and user."""
    misses = block.misses
    demand_bits = block.energy.demand_bits
    rows = np.arange(len(served))
    unserved = (demand_bits > 0) & ~served
    listed = np.bincount(misses.row * served.shape[1] + misses.user, minlength=served.size)
    is_right = (listed.reshape(served.shape) == unserved).all(axis=1)
    faults.require(
        is_right, rows, None, lambda row: f"the misses should be {np.flatnonzero(unserved[row]).tolist()}"
    )
    faults.same("served", rows, None, block.frames.served, served.sum(axis=1))
    faults.same("missed", rows, None, block.frames.missed, unserved.sum(axis=1))
    faults.same(
        "the bits of its miss", misses.row, misses.user, misses.bits, demand_bits[misses.row, misses.user]
    )
    _check_causes(physics, block, faults)
