"""Harvesters whose output depends on the capacitor's voltage, and the charge that they bring."""

from typing import Any

import numpy as np

from .faults import Array

# An input's output falls to zero over this share above its highest voltage.
_FALL_OFF = 0.01
# Any charge has come to rest by then.
_FOR_EVER_S = 1e30


def _sweeps(curve: dict[str, Any], farads: float) -> tuple[Array, Array, Array]:
    """The measured inputs; and for each, the energies and outputs of its points, padded to one length."""
    inputs_w, starts = np.unique(curve["input_w"], return_index=True)
    voltages = np.split(np.array(curve["voltage_v"]), starts[1:])
    outputs = np.split(np.array(curve["output_w"]), starts[1:])
    width = max(map(len, voltages)) + 1
    energies_j = np.empty((len(inputs_w), width))
    outputs_w = np.zeros((len(inputs_w), width))
    for place, (own_v, own_w) in enumerate(zip(voltages, outputs, strict=True)):
        energies_j[place] = farads * (own_v[-1] * (1 + _FALL_OFF)) ** 2 / 2
        energies_j[place, : len(own_v)] = farads * own_v**2 / 2
        outputs_w[place, : len(own_w)] = own_w * (own_v[-1] > 0)
    return inputs_w, energies_j, outputs_w


def _interpolate(energy_j: Array, corners_j: Array, corners_w: Array) -> Array:
    """`np.interp` for each row, with one energy for each."""
    rows = np.arange(len(energy_j))
    high = (corners_j <= energy_j[:, None]).sum(axis=1)
    low = np.maximum(high - 1, 0)
    high = np.minimum(high, corners_j.shape[1] - 1)
    width_j = corners_j[rows, high] - corners_j[rows, low]
    share = np.where(width_j > 0, (energy_j - corners_j[rows, low]) / width_j, 0.0)
    return np.asarray(corners_w[rows, low] * (1 - share) + corners_w[rows, high] * share)


def _corners(curve: dict[str, Any], farads: float, input_w: Array) -> tuple[Array, Array]:
    """For each input, the energies between which its output is linear, and the outputs there."""
    inputs_w, energies_j, outputs_w = _sweeps(curve, farads)
    high = np.searchsorted(inputs_w, input_w).clip(1, len(inputs_w) - 1)
    low = high - 1
    share = ((input_w - inputs_w[low]) / (inputs_w[high] - inputs_w[low])).clip(0, 1)
    corners_j = np.sort(np.hstack([energies_j[low], energies_j[high]]), axis=1)
    corners_w = np.column_stack(
        [
            (1 - share) * _interpolate(column, energies_j[low], outputs_w[low])
            + share * _interpolate(column, energies_j[high], outputs_w[high])
            for column in corners_j.T
        ]
    )
    for rule, end, outside in (
        (curve["below"], 0, input_w < inputs_w[0]),
        (curve["above"], -1, input_w > inputs_w[-1]),
    ):
        factor = {"Zero": 0, "HoldOutput": 1, "HoldEfficiency": input_w / inputs_w[end]}[rule]
        corners_w *= np.where(outside, factor, 1)[:, None]
    return corners_j, corners_w


class Surfaces:
    """The RF harvest against all of the stored energy, for each frame of a run and each user in turn."""

    def __init__(self, types: list[dict[str, Any]], kind: Array, input_w: Array) -> None:
        kind = np.tile(kind, len(input_w))
        input_w = input_w.ravel()
        self.applies = np.array([own["harvester"]["kind"] == "surface" for own in types])[kind]
        parts = {
            place: _corners(own["harvester"], own["capacitor"]["capacitance_f"], input_w[kind == place])
            for place, own in enumerate(types)
            if own["harvester"]["kind"] == "surface"
        }
        width = max((corners_j.shape[1] for corners_j, _ in parts.values()), default=1)
        self._corners_j = np.zeros((len(kind), width))
        self._corners_w = np.zeros((len(kind), width))
        for place, (corners_j, corners_w) in parts.items():
            padding = ((0, 0), (0, width - corners_j.shape[1]))
            self._corners_j[kind == place] = np.pad(corners_j, padding, "edge")
            self._corners_w[kind == place] = np.pad(corners_w, padding, "edge")
        self.most_w = self._corners_w.max(axis=1)

    def _power_w(self, at: Array, energy_j: Array) -> Array:
        return _interpolate(energy_j, self._corners_j[at], self._corners_w[at])

    def follow(
        self, at: Array, energy_j: Array, net_w: Array, tau_s: Array, full_j: Array, elapsed_s: Array
    ) -> tuple[Array, Array, Array]:
        """The energy after `elapsed_s`, what RF has brought, and what has leaked. `net_w` is all else."""
        corners_j = self._corners_j[at]
        harvested_j = np.zeros(len(at))
        leaked_j = np.zeros(len(at))
        rises = self._power_w(at, energy_j) + net_w > energy_j / tau_s
        left_s = elapsed_s.copy()
        while (left_s > 0).any():
            above_j = np.where(corners_j > energy_j[:, None], corners_j, np.inf).min(axis=1)
            below_j = np.where(corners_j < energy_j[:, None], corners_j, -np.inf).max(axis=1)
            goal_j = np.where(rises, np.minimum(above_j, full_j), below_j)
            has_goal = np.isfinite(goal_j) & (goal_j != energy_j)
            power_w = self._power_w(at, energy_j)
            rise_w = self._power_w(at, np.where(has_goal, goal_j, energy_j)) - power_w
            slope = np.where(has_goal, rise_w / (goal_j - energy_j), 0.0)
            rate_w = power_w + net_w - energy_j / tau_s
            rate_w = np.where(((rate_w > 0) != rises) | (rises & (energy_j >= full_j)), 0.0, rate_w)
            growth = np.where(rate_w == 0, 0.0, slope - 1 / tau_s)
            linear_s = (goal_j - energy_j) / rate_w
            goal_s = np.where(growth == 0, linear_s, np.log1p(growth * linear_s) / growth)
            arrives = has_goal & (rate_w != 0) & (goal_s < left_s)
            step_s = np.where(arrives, goal_s, left_s)
            x = growth * step_s
            # The mean rise over the step, as a share of what the first rate would bring.
            mean_share = np.where(abs(x) < 1e-4, 1 / 2 + x / 6 + x * x / 24, (np.expm1(x) - x) / x / x)
            mean_rise_j = rate_w * step_s * mean_share
            harvested_j += (power_w + slope * mean_rise_j) * step_s
            leaked_j += (energy_j + mean_rise_j) / tau_s * step_s
            rise_j = rate_w * np.where(x == 0, step_s, np.expm1(x) / growth)
            energy_j = np.where(arrives, goal_j, energy_j + rise_j)
            left_s = np.where(arrives, left_s - step_s, 0.0)
        return energy_j, harvested_j, leaked_j

    def least_w(
        self,
        energy_j: Array,
        off_j: Array,
        ambient_w: Array,
        tau_s: Array,
        full_j: Array,
        period_s: float | None,
    ) -> Array:
        """The least RF harvest at any energy that the frame may bring. It is 0 for other harvesters."""
        at = np.flatnonzero(self.applies)
        span_s = np.full(len(at), period_s or _FOR_EVER_S)
        end_j, _, _ = self.follow(at, energy_j[at], ambient_w[at], tau_s[at], full_j[at], span_s)
        low_j = np.minimum(energy_j, off_j)[at]
        high_j = np.maximum(end_j, energy_j[at])
        is_between = (self._corners_j[at] > low_j[:, None]) & (self._corners_j[at] < high_j[:, None])
        inner_w = np.where(is_between, self._corners_w[at], np.inf).min(axis=1)
        least_w = np.zeros(len(energy_j))
        least_w[at] = np.minimum(inner_w, np.minimum(self._power_w(at, low_j), self._power_w(at, high_j)))
        return least_w
