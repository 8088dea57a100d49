"""A base class for chargers, which choose each HAP's power and beam at the start of every frame."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .state import Resumable

# Importing NumPy takes longer than a scheduler takes to start, so it waits until a charger is asked.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class ChargerView:
    """A frame that is about to start, in SI units. Arrays are by user unless noted.

    `channel[user, hap]` is the complex gain h of each antenna, and `gain[user, hap]` the power gain without
    a beam. `limit_w` is by HAP. docs/plug-ins.md describes every field.

    The downlink is as the scenario's `knowledge` allows, so it may be stale, wrong or only a mean.
    """

    frame: int
    frame_count: int | None
    period_s: float | None
    antennas: int
    limit_w: NDArray[np.float64]
    """By HAP: the most that it may radiate without a beam. It is 0 for a receiver and for a dark HAP."""
    eirp_limit_w: float
    """The power at which one antenna reaches `max_eirp`; infinite if there is no such limit."""
    cell: NDArray[np.int64]
    alive: NDArray[np.bool_]
    battery_j: NDArray[np.float64]
    capacity_j: NDArray[np.float64]
    restart_j: NDArray[np.float64]
    """The charge at which it turns on again after a death; infinite if it never does."""
    idle_w: NDArray[np.float64]
    leak_w: NDArray[np.float64]
    """What its storage leaks at its present charge."""
    has_ambient_source: NDArray[np.bool_]
    ambient_w: NDArray[np.float64]
    full_harvest_w: NDArray[np.float64]
    """What it would harvest from RF if every HAP radiated at its limit, with no beam."""
    spent_j: NDArray[np.float64]
    """All that it has spent in earlier frames."""
    frames_with_data: NDArray[np.int64]
    frames_starved: NDArray[np.int64]
    """The earlier frames in which it lacked the energy to send, or its policy passed it over."""
    gain: NDArray[np.float64]
    """By user and HAP: the power gain without a beam."""
    channel: NDArray[np.complex128]
    """By user, HAP and antenna: the complex gain h. A beam w has the gain `abs(w.conj() @ h) ** 2`."""

    def beam_toward(self, user: int, hap: int) -> NDArray[np.complex128]:
        """The beam that gives this user the most."""
        import numpy as np

        channel = self.channel[user, hap]
        norm = np.linalg.norm(channel)
        return np.asarray(channel / norm) if norm > 0 else np.eye(1, self.antennas, dtype=complex)[0]

    def limit_with_w(self, hap: int, beam: ArrayLike) -> float:
        """The most that a HAP may radiate with this beam."""
        import numpy as np

        return float(min(self.limit_w[hap], self.eirp_limit_w / np.abs(beam).sum() ** 2))


@dataclass(frozen=True)
class Charging:
    """Each HAP's power, and each HAP's beam: a unit vector with a weight for each antenna, or None."""

    power_w: ArrayLike
    beams: Sequence[ArrayLike | None] | NDArray[Any] | None = None


class Charger(Resumable, ABC):
    """Each policy and replication gets a new one, or a deep copy of the one that you pass."""

    random: Any
    """Seeded for the replication: NumPy's generator in process, and `random.Random` in a separate program."""

    @abstractmethod
    def charge(self, view: ChargerView) -> Charging | ArrayLike:
        """Return a `Charging`, or only each HAP's power if there are no beams."""


def _view(message: Mapping[str, Any]) -> ChargerView:
    import numpy as np

    fields = {name: message[name] for name in ChargerView.__dataclass_fields__}
    # JSON has null where infinity is meant.
    fields["restart_j"] = [math.inf if level is None else level for level in fields["restart_j"]]
    fields["eirp_limit_w"] = fields["eirp_limit_w"] or math.inf
    fields = {name: np.array(value) if isinstance(value, list) else value for name, value in fields.items()}
    fields["channel"] = fields["channel"] @ [1, 1j]
    return ChargerView(**fields)


def _finite_list(what: str, values: Any, kind: type) -> list[Any]:
    import numpy as np

    array: NDArray[Any] = np.asarray(values)
    if array.ndim > 1:
        raise ValueError(f"charge returned an array of the shape {array.shape} as {what}; expected one axis")
    is_of_kind = np.can_cast(array.dtype, kind)
    if not is_of_kind or array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise ValueError(f"charge returned {values!r} as {what}; expected a list of finite numbers")
    return list(array.astype(kind).tolist())


def _encode_beam(hap: int, beam: ArrayLike | None) -> list[list[float]] | None:
    if beam is None:
        return None
    return [[weight.real, weight.imag] for weight in _finite_list(f"the beam of HAP {hap}", beam, complex)]


def answer(charge: Any, message: Mapping[str, Any]) -> dict[str, Any]:
    """The reply to a `charge` message, from a function of a `ChargerView`."""
    import numpy as np

    view = _view(message)
    chosen = charge(view)
    if isinstance(chosen, tuple) and any(hasattr(part, "__len__") for part in chosen):
        raise ValueError("charge returned a tuple of lists; with beams, return Charging(powers, beams)")
    if not isinstance(chosen, Charging):
        if np.iscomplexobj(chosen):
            raise ValueError("charge returned complex numbers; with beams, return Charging(powers, beams)")
        chosen = Charging(chosen)
    reply: dict[str, Any] = {"power_w": _finite_list("the powers", chosen.power_w, float)}
    if chosen.beams is not None:
        if any(np.isscalar(beam) for beam in chosen.beams):
            shape = (len(view.limit_w), view.antennas)
            raise ValueError(f"charge returned one beam; expected one for each HAP, in the shape {shape}")
        reply["beams"] = [_encode_beam(hap, beam) for hap, beam in enumerate(chosen.beams)]
    return reply
