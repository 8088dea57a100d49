"""The model's equations."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from .battery import Battery


class Physics:
    def __init__(self, parameters: dict[str, Any]) -> None:
        self.given = SimpleNamespace(**parameters)
        efficiency = self.given.constant_rate_bps / self.given.bandwidth_hz
        self.threshold: float = self.given.sinr_threshold or math.expm1(efficiency * math.log(2))
        # A trace of format version 1 has one kind of device, whose values are at the top level.
        plain = {"wake_j": 0.0, "boot_j": 0.0, "capacitor": None, **parameters}
        types = [SimpleNamespace(**kind) for kind in parameters.get("devices", [plain])]
        self.devices = [types[kind] for kind in parameters.get("device", [0] * self.given.users)]
        self.ambient_factors: list[float] = parameters.get("ambient_factor", [0.0] * self.given.users)
        self.saturated: bool = parameters.get("saturated", False)
        self.roles: list[str] = parameters.get("role", ["hap"] * self.given.haps)

    def battery(self, user: int, capacity_j: float, level_j: float) -> Battery:
        """A user's storage at time 0. A capacitor's follows from its voltages, and not from the arguments."""
        if not (capacitor := self.devices[user].capacitor):
            return Battery(capacity_j, level_j, level_j)
        farads, ohms = capacitor["capacitance_f"], capacitor["resistance_ohm"] or math.inf
        full_j, off_j, initial_j = (
            farads * capacitor[key] ** 2 / 2 for key in ("max_v", "off_v", "initial_v")
        )
        is_on = capacitor["initial_v"] >= capacitor["on_v"]
        return Battery(full_j - off_j, initial_j - off_j, initial_j - off_j, is_on, off_j, ohms * farads / 2)

    def restart_j(self, user: int) -> float:
        if capacitor := self.devices[user].capacitor:
            return float(capacitor["capacitance_f"] * (capacitor["on_v"] ** 2 - capacitor["off_v"] ** 2) / 2)
        return float(self.devices[user].restart_at_j or math.inf)

    def output_w(self, user: int, input_w: float) -> float:
        curve = self.devices[user].harvester
        if curve["kind"] == "none" or input_w < curve.get("sensitivity_w", 0):
            return 0.0
        if curve["kind"] == "linear":
            most_w = math.inf if curve["saturation_w"] is None else curve["saturation_w"]
            return float(min(curve["efficiency"] * input_w, most_w))
        if curve["kind"] == "logistic":
            a, b = curve["steepness_per_w"], curve["turn_on_w"]
            if a * (b - input_w) > 709:
                return 0.0
            return float(
                curve["saturation_w"] * -math.expm1(-a * input_w) / (1 + math.exp(a * (b - input_w)))
            )
        inputs, outputs = curve["input_w"], curve["output_w"]
        if inputs[0] <= input_w <= inputs[-1]:
            return float(np.interp(input_w, inputs, outputs))
        rule, end = (curve["below"], 0) if input_w < inputs[0] else (curve["above"], -1)
        return float(
            outputs[end] * {"Zero": 0, "HoldOutput": 1, "HoldEfficiency": input_w / inputs[end]}[rule]
        )

    def harvest_w(self, channel: SimpleNamespace) -> list[float]:
        radiated_w = np.multiply(channel.hap_power_w, channel.hap_on)
        radiated_w *= [role != "receiver" for role in self.roles]
        inputs_w, ambient_w = (
            (np.array(channel.downlink) @ radiated_w).tolist(),
            getattr(channel, "ambient_w", 0.0),
        )
        return [
            self.output_w(user, input_w) + self.ambient_factors[user] * ambient_w
            for user, input_w in enumerate(inputs_w)
        ]

    def sinr(
        self,
        channel: SimpleNamespace,
        hap: int,
        sender: SimpleNamespace,
        slot: list[SimpleNamespace],
        half_duplex: bool,
    ) -> float:
        if not channel.hap_on[hap] or self.roles[hap] == "beacon":
            return 0.0
        given = self.given
        leak_w = given.self_interference_w + given.self_interference_relative * channel.hap_power_w[hap]
        noise_w = given.noise_density_w_per_hz * given.bandwidth_hz + leak_w * (
            self.roles[hap] != "receiver" and not half_duplex
        )
        others_w = sum(
            other.power_w * channel.uplink[other.user][hap] for other in slot if other is not sender
        )
        return float(
            sender.power_w
            * channel.uplink[sender.user][hap]
            / (noise_w + given.interference_scale * others_w)
        )

    def shannon_bps(self, sinr: float) -> float:
        return float(self.given.bandwidth_hz * math.log1p(sinr) / math.log(2))

    def sending_w(self, user: int, power_w: float) -> float:
        return float(self.devices[user].circuit_w + power_w / self.devices[user].amplifier_efficiency)
