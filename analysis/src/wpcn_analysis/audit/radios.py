"""Radios with modes: air times, packet errors and power levels. The constant rate is one with one mode."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .faults import TOLERANCE, Array

_erfc = np.vectorize(math.erfc, otypes=[float])


def _air_time_s(mode: dict[str, Any], payload_bits: Array) -> Array:
    bits = mode["header_bits"] + payload_bits
    if not (lora := mode["lora"]):
        return np.asarray(mode["preamble_s"] + bits / mode["rate_bps"])
    factor = lora["spreading_factor"]
    symbol_s = 2**factor / lora["bandwidth_hz"]
    blocks = np.ceil((8 * np.ceil(bits / 8) - 4 * factor + 44) / (4 * (factor - 2 * (symbol_s > 0.016))))
    return np.asarray(mode["preamble_s"] + symbol_s * (20.25 + blocks.clip(0) * (lora["redundancy"] + 4)))


def _oqpsk_bit_error(sinr: Array) -> Array:
    terms = [(-1) ** k * math.comb(16, k) * np.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17)]
    return np.asarray(np.sum(terms, axis=0) / 30)


class Radio:
    """One device type's. Its methods take a mode's number, and arrays with a value for each packet."""

    def __init__(self, given: dict[str, Any], bandwidth_hz: float) -> None:
        self._modes: list[dict[str, Any]] = given["modes"]
        self._errors: dict[str, Any] | None = given.get("errors")
        self._target: float = given.get("target_error", 0.0)
        self._bandwidth_hz = bandwidth_hz
        self.mode_count = len(self._modes)
        self.levels_w = np.array(given.get("power_levels_w", []))
        self.duty_cycle: float = given.get("duty_cycle") or math.inf

    def air_time_s(self, mode: int, bits: Array) -> Array:
        return _air_time_s(self._modes[mode], bits)

    def loss(self, mode: int, bits: Array, sinr: Array) -> Array:
        own = self._modes[mode]
        if self._errors is None:
            return np.asarray(sinr < own["sinr"], float)
        kind = self._errors["kind"]
        all_bits = own["header_bits"] + bits
        shifted = sinr * min(other["sinr"] for other in self._modes) / own["sinr"]
        if kind == "table":
            loss = np.interp(np.log(shifted), np.log(self._errors["sinr"]), self._errors["loss"], left=1.0)
        elif kind == "finite_block_length":
            uses = self._bandwidth_hz * self.air_time_s(mode, bits)
            spread = np.sqrt(uses * sinr * (2 + sinr)) / (1 + sinr)
            loss = _erfc((uses * np.log1p(sinr) - all_bits * math.log(2)) / spread / math.sqrt(2)) / 2
        else:
            fsk = np.exp(-sinr * self._bandwidth_hz / (2 * own["rate_bps"])) / 2
            bit_error = fsk if kind == "fsk" else _oqpsk_bit_error(shifted)
            loss = -np.expm1(all_bits * np.log1p(-bit_error))
        return np.where(sinr > 0, loss, 1.0)

    def planned_sinr(self, mode: int, bits: Array) -> Array:
        if self._errors is None:
            return np.full(len(bits), self._modes[mode]["sinr"])
        sizes, size_of_packet = np.unique(bits, return_inverse=True)
        low = np.full(len(sizes), -30.0)
        high = np.full(len(sizes), 30.0)
        for _ in range(50):
            middle = (low + high) / 2
            is_enough = self.loss(mode, sizes, np.exp(middle)) <= self._target
            low = np.where(is_enough, low, middle)
            high = np.where(is_enough, middle, high)
        return np.asarray(np.exp(high)[size_of_packet])

    def level_from_w(self, power_w: Array) -> Array:
        """The least that it can radiate of at least `power_w`; infinite above its top level."""
        if not len(self.levels_w):
            return power_w
        place = np.searchsorted(self.levels_w * (1 + TOLERANCE), power_w)
        return np.asarray(np.append(self.levels_w, np.inf)[place])


class Radios:
    """Those of all users. Its methods take arrays with a user, and perhaps a mode, for each packet."""

    def __init__(self, radios: list[Radio], kind: Array) -> None:
        self._radios = radios
        self._kind = kind
        self.most_modes = max(radio.mode_count for radio in radios)
        self.duty_cycle = np.array([radio.duty_cycle for radio in radios])[kind]
        """By user; infinite where there is none."""

    def _each(self, user: Array, mode: Array | int, value: Callable[[Radio, int, Array], Array]) -> Array:
        """It is infinite for a mode that a radio lacks."""
        values = np.full(len(user), np.inf)
        for kind, radio in enumerate(self._radios):
            for number in range(radio.mode_count):
                at = np.flatnonzero((self._kind[user] == kind) & (mode == number))
                if len(at):
                    values[at] = value(radio, number, at)
        return values

    def air_time_s(self, user: Array, mode: Array | int, bits: Array) -> Array:
        return self._each(user, mode, lambda radio, own, at: radio.air_time_s(own, bits[at]))

    def planned_sinr(self, user: Array, mode: int, bits: Array) -> Array:
        return self._each(user, mode, lambda radio, own, at: radio.planned_sinr(own, bits[at]))

    def arrives(self, user: Array, mode: Array, bits: Array, sinr: Array, draw: Array) -> Array:
        forgiven = sinr / (1 - TOLERANCE)
        loss = self._each(user, mode, lambda radio, own, at: radio.loss(own, bits[at], forgiven[at]))
        return np.asarray(draw >= loss)

    def level_from_w(self, user: Array, power_w: Array) -> Array:
        return self._each(user, 0, lambda radio, _, at: radio.level_from_w(power_w[at]))
