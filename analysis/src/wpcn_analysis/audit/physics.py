"""The model's equations. Hardware is in arrays by user."""

import math
import re
from types import SimpleNamespace
from typing import Any

import numpy as np

from .faults import Array
from .radios import Radio, Radios
from .surfaces import Surfaces


def _output_w(curve: dict[str, Any], input_w: Array) -> Array:
    # `surfaces` gives the output of a surface.
    if curve["kind"] in ("none", "surface"):
        return np.zeros_like(input_w)
    if curve["kind"] == "linear":
        most_w = math.inf if curve["saturation_w"] is None else curve["saturation_w"]
        output_w = np.minimum(curve["efficiency"] * input_w, most_w)
    elif curve["kind"] == "logistic":
        steepness = curve["steepness_per_w"]
        falloff = 1 + np.exp(steepness * (curve["turn_on_w"] - input_w))
        output_w = curve["saturation_w"] * -np.expm1(-steepness * input_w) / falloff
    else:
        inputs = curve["input_w"]
        outputs = curve["output_w"]
        output_w = np.interp(input_w, inputs, outputs)
        for rule, end, outside in (
            (curve["below"], 0, input_w < inputs[0]),
            (curve["above"], -1, input_w > inputs[-1]),
        ):
            share = {"Zero": 0, "HoldOutput": 1, "HoldEfficiency": input_w / inputs[end]}[rule]
            output_w = np.where(outside, outputs[end] * share, output_w)
    return np.where(input_w < curve.get("sensitivity_w", 0), 0.0, output_w)


def _storage(device: dict[str, Any]) -> dict[str, float]:
    """A capacitor's figures follow from its voltages. A battery's are NaN, since the trace gives them."""
    if not (capacitor := device["capacitor"]):
        plain = {"below_j": 0.0, "time_constant_s": math.inf, "starts_on": 1.0}
        return {
            **plain,
            "restart_j": device["restart_at_j"] or math.inf,
            "capacity_j": math.nan,
            "initial_j": math.nan,
        }
    farads = capacitor["capacitance_f"]
    ohms = capacitor["resistance_ohm"] or math.inf
    full_j, on_j, off_j, initial_j = (
        farads * capacitor[key] ** 2 / 2 for key in ("max_v", "on_v", "off_v", "initial_v")
    )
    return {
        "below_j": off_j,
        "time_constant_s": ohms * farads / 2,
        "starts_on": capacitor["initial_v"] >= capacitor["on_v"],
        "restart_j": on_j - off_j,
        "capacity_j": full_j - off_j,
        "initial_j": initial_j - off_j,
    }


class Physics:
    def __init__(self, parameters: dict[str, Any], scenario: str) -> None:
        given = SimpleNamespace(**parameters)
        self.given = given
        efficiency = given.constant_rate_bps / given.bandwidth_hz
        threshold = given.sinr_threshold or math.expm1(efficiency * math.log(2))
        plain = {"rate_bps": given.constant_rate_bps, "sinr": threshold, "preamble_s": 0, "header_bits": 0}
        constant_rate = {"modes": [{**plain, "lora": None}]}
        # A trace of format version 1 has one kind of device, whose values are at the top level.
        types = parameters.get("devices", [{"wake_j": 0.0, "boot_j": 0.0, "capacitor": None, **parameters}])
        self._types = types
        self._curves = [kind["harvester"] for kind in types]
        self._kind = np.array(parameters.get("device", [0] * given.users))
        names = ("max_power_w", "idle_w", "circuit_w", "amplifier_efficiency", "wake_j", "boot_j")
        overheads = ("sense_j", "schedule_s", "schedule_j", "acknowledgement_j")
        figures = [
            {
                **{name: kind[name] for name in names},
                **{name: kind.get(name) or 0.0 for name in overheads},
                **_storage(kind),
                "reserve_j": kind.get("reserve_j"),
                "has_surface": kind["harvester"]["kind"] == "surface",
            }
            for kind in types
        ]
        radios = [Radio(kind.get("radio", constant_rate), given.bandwidth_hz) for kind in types]
        self.radios = Radios(radios, self._kind)
        self.device = SimpleNamespace(
            **{name: np.array([own[name] for own in figures], float)[self._kind] for name in figures[0]}
        )
        """`below_j` is what a capacitor still holds at a level of 0, and `time_constant_s` is RC/2."""
        self.ambient_factor = np.array(parameters.get("ambient_factor", [0.0] * given.users))
        self.saturated: bool = parameters.get("saturated", False)
        self.role = np.array(parameters.get("role", ["hap"] * given.haps))
        self.knows_the_channel = bool(re.search(r'\n +knowledge: \(\s+delay: 0,\s+error: "0 dB"', scenario))

    def ambient_w(self, channels: SimpleNamespace) -> Array:
        """By frame and user."""
        return np.outer(getattr(channels, "ambient_w", np.zeros(len(channels.key))), self.ambient_factor)

    def harvest_w(self, input_w: Array, ambient_w: Array) -> Array:
        output_w = ambient_w.copy()
        for kind, curve in enumerate(self._curves):
            output_w[:, self._kind == kind] += _output_w(curve, input_w[:, self._kind == kind])
        return output_w

    def surfaces(self, input_w: Array) -> Surfaces:
        return Surfaces(self._types, self._kind, input_w)

    def noise_w(
        self, channels: SimpleNamespace, frames: SimpleNamespace, row: Array, hap: Array, is_half: Array
    ) -> Array:
        """In these rows of `frames`. Infinite at a HAP that does not listen."""
        given = self.given
        frame = frames.channel[row]
        hap_power_w = frames.hap_power_w[row, hap]
        self_interference_w = given.self_interference_w + given.self_interference_relative * hap_power_w
        is_turned_off = (hap_power_w == 0) & (channels.hap_power_w[frame, hap] > 0)
        is_radiating = (self.role != "receiver")[hap] & ~is_half & ~is_turned_off
        noise_w = given.noise_density_w_per_hz * given.bandwidth_hz + self_interference_w * is_radiating
        return np.where((channels.hap_on[frame, hap] > 0) & (self.role != "beacon")[hap], noise_w, np.inf)

    def shannon_bps(self, sinr: Array) -> Array:
        return np.asarray(self.given.bandwidth_hz * np.log1p(sinr) / math.log(2))

    def sending_w(self, user: Array, power_w: Array) -> Array:
        return np.asarray(self.device.circuit_w[user] + power_w / self.device.amplifier_efficiency[user])
