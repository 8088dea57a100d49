"""When each user may send: after the schedule, and as its duty cycle allows."""

import numpy as np

from .blocks import Block
from .faults import TOLERANCE, Array, Faults
from .physics import Physics

# The model ends a rest this share early.
_REST_ROUNDING = 1e-9


class Readiness:
    """A rest may last into later frames, and so into the next block."""

    def __init__(self, physics: Physics, is_thin: bool) -> None:
        self._physics = physics
        self._is_thin = is_thin
        self._free_s: dict[int, Array] = {}
        """By run and user, the time from the run's start at which the last rest ends."""

    def _rests_s(self, block: Block) -> Array:
        """By row and user, the offset until which its transmissions in earlier frames keep it silent."""
        sent = block.sent
        frames = block.frames
        rests_s = np.zeros(block.users.cell.shape)
        duty_cycle = self._physics.radios.duty_cycle
        if self._is_thin or np.isinf(duty_cycle).all():
            return rests_s
        rest_s = sent.air_time_s / duty_cycle[sent.user] * (1 - _REST_ROUNDING)
        free_s = np.zeros_like(rests_s)
        free_s[sent.row, sent.user] = (frames.start_s[sent.row] + sent.offset_s + rest_s) * (
            sent.duration_s > 0
        )
        earlier = self._free_s
        self._free_s = {}
        for run in np.unique(frames.run).tolist():
            rows = np.flatnonzero(frames.run == run)
            before_s = earlier.get(run, np.zeros(rests_s.shape[1]))
            known_s = np.maximum.accumulate(np.vstack([before_s, free_s[rows]]))
            rests_s[rows] = (known_s[:-1] - frames.start_s[rows, None]).clip(0)
            self._free_s[run] = known_s[-1]
        return rests_s

    def check(self, block: Block, is_on: Array, faults: Faults) -> None:
        """Adds `schedule_s` and `ready_s` to the block's `energy`. `is_on` is after the frame's overheads."""
        physics = self._physics
        device = physics.device
        energy = block.energy
        sent = block.sent
        energy.schedule_s = np.outer(block.settings.contends == 0, device.schedule_s)
        needs_fresh_data = (device.sense_j > 0) & (physics.given.queue is None)
        sits_out = ~is_on & ((energy.schedule_s > 0) | needs_fresh_data)
        energy.ready_s = np.where(sits_out, np.inf, np.maximum(energy.schedule_s, self._rests_s(block)))
        energy.is_ready_known = ~(self._is_thin & np.isfinite(physics.radios.duty_cycle))
        slack_s = TOLERANCE * (block.frames.start_s[sent.row] + sent.offset_s)
        is_ready = sent.offset_s + slack_s >= energy.ready_s[sent.row, sent.user]
        faults.require(is_ready, sent.row, sent.user, "it sends before the schedule or its duty cycle allows")
