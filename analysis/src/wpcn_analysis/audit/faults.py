"""Checks on whole arrays, of which the one that fails earliest in the trace is reported."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The model's own tolerance, for delivery and for the ledger.
TOLERANCE = 1e-9


class AuditError(Exception):
    """The trace disagrees with the model. The message names the place and both values."""


class Faults:
    """`row` and `user` say where each checked value is. They broadcast against it, and `user` may be None."""

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self._first: tuple[int, str] | None = None

    def require(
        self, holds: Array, row: Array, user: Array | None, problem: str | Callable[[int], str]
    ) -> None:
        if holds.all():
            return
        failed = np.flatnonzero(~holds)
        rows = np.broadcast_to(row, holds.shape).ravel()[failed]
        at = int(failed[rows.argmin()])
        first = int(rows.min())
        if self._first is None or first < self._first[0]:
            who = "" if user is None else f", user {np.broadcast_to(user, holds.shape).flat[at]}"
            self._first = first, f"{self._place(first)}{who}: {problem(at) if callable(problem) else problem}"

    def same(
        self,
        what: str,
        row: Array,
        user: Array | None,
        recorded: Array,
        computed: Array,
        slack: Array | float = 0.0,
    ) -> None:
        def problem(at: int) -> str:
            found, due = (values.flat[at].item() for values in np.broadcast_arrays(recorded, computed))
            return f"{what} is {found!r} in the trace, but the model gives {due!r}"

        difference = np.abs(np.subtract(recorded, computed, dtype=float))
        self.require(difference <= np.maximum(slack, TOLERANCE * np.abs(computed)), row, user, problem)

    def include(self, later: "Faults") -> None:
        """Take in checks that count as made after these."""
        if later._first and (self._first is None or later._first[0] < self._first[0]):
            self._first = later._first

    def raise_first(self) -> None:
        if self._first:
            raise AuditError(self._first[1])
