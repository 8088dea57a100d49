"""The model's equations."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np


class Physics:
    def __init__(self, parameters: dict[str, Any]) -> None:
        self.given = SimpleNamespace(**parameters)
        efficiency = self.given.constant_rate_bps / self.given.bandwidth_hz
        self.threshold: float = self.given.sinr_threshold or math.expm1(efficiency * math.log(2))

    def output_w(self, input_w: float) -> float:
        curve = self.given.harvester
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
        return [self.output_w(input_w) for input_w in (np.array(channel.downlink) @ radiated_w).tolist()]

    def sinr(
        self, channel: SimpleNamespace, hap: int, sender: SimpleNamespace, slot: list[SimpleNamespace]
    ) -> float:
        if not channel.hap_on[hap]:
            return 0.0
        given = self.given
        leak_w = given.self_interference_w + given.self_interference_relative * channel.hap_power_w[hap]
        noise_w = given.noise_density_w_per_hz * given.bandwidth_hz + leak_w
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

    def sending_w(self, power_w: float) -> float:
        return float(self.given.circuit_w + power_w / self.given.amplifier_efficiency)
