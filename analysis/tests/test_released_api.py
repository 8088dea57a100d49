"""A program written against 0.2.0 that uses its whole Python API.

It is never edited: if it stops passing, a release has broken its users.
"""

import os

import gymnasium
import numpy as np
import pytest

import wpcn_analysis
import wpcn_sim
from wpcn_analysis import figures
from wpcn_analysis.cluster import run_on_cluster

SHORT = {"frames": 3, "replications": 2, "progress": False}
NUMBERS = {
    "cells": 4,
    "deadline_s": 0.1,
    "rate": "continuous",
    "duplex": "full",
    "saturated": False,
    "bandwidth_hz": 1e6,
    "constant_rate_bps": 5e4,
    "interference_scale": 1.0,
    "max_power_w": 1e-3,
    "idle_w": 5e-7,
    "circuit_w": 1e-5,
    "amplifier_efficiency": 1.0,
    "reserve_j": 0.0,
}
BY_USER = (
    "cell battery_j capacity_j harvest_w demand_bits sent arrived gain slot_harvest_w weight "
    "user_max_power_w user_idle_w user_circuit_w user_amplifier_efficiency user_wake_j user_reserve_j"
)


def check_view(view):
    assert {name: getattr(view, name) for name in NUMBERS} == NUMBERS
    assert all(len(getattr(view, name)) == 20 for name in BY_USER.split())
    assert view.replication < 2 and view.start_s == view.frame * 0.1
    assert len(view.noise_w) == 4 and view.sinr_threshold > 0
    assert all(view.alone_s[user] > 0 for user in view.pending)


class InProcess(wpcn_sim.Policy):
    rate = "continuous"
    waits = 0

    def decide(self, view: wpcn_sim.View):
        check_view(view)
        assert view.alive.all() and view.min_time_s.shape == view.age_s.shape == (20,)
        assert isinstance(self.random, np.random.Generator)
        if view.is_frame_start:
            self.waits += 1
            return wpcn_sim.Wait(view.now_s + 1e-3)
        if view.demand_bits[0] > 0:
            return wpcn_sim.Withhold([0])
        if len(view.pending) == 0:
            return None
        user = view.pending[0]
        slot = view.earliest_finish([user])
        assert isinstance(slot, wpcn_sim.SolvedSlot) and slot.end_s == slot.start_s + slot.duration_s
        assert view.least_powers([user], slot.start_s, 2 * slot.duration_s).power_w[user] < slot.power_w[user]
        choices = [slot, [user], view.best_effort(view.pending)]
        choices.append(wpcn_sim.Slot(slot.power_w, slot.duration_s, start_s=slot.start_s, bits=None))
        return choices[user % 4]

    def save_state(self):
        return self.waits

    def restore_state(self, state):
        self.waits = state


class Piped(wpcn_analysis.Policy):
    def decide(self, view: wpcn_analysis.View):
        check_view(view)
        assert all(view.least_power_w(user, 1.0) > 0 for user in view.pending)
        return view.pending[:1]


def test_studies_policies_and_results(tmp_path):
    policies = {
        "base": "psa",
        "own(reserve: 0uJ)": InProcess,
        "piped": Piped(),
        "function": lambda view: view.best_effort(view.pending),
        "agent": wpcn_sim.Agent(lambda _, mask: mask[1::2], step="frame", scheduler="psa", masked=True),
    }
    options = {"out": tmp_path / "out", "trace": "full", "seed": 2, "threads": 1, **SHORT}
    result = wpcn_sim.run("lifetime", policies=policies, set={"radio.hap_power": "3 W"}, **options)
    assert isinstance(result, wpcn_sim.Result) and result.messages == []
    assert list(result.summary["policy"]) == ["base", "own(reserve: 0uJ)", "piped", "function", "agent"]
    assert result.json["policies"][4]["versus_baseline"]["ratio"]["value"] == 1
    assert result.json["program_version"] == wpcn_sim.__version__
    assert len(result.users) == 2 * 5 * 20 and os.fspath(result) == str(result.folder)
    assert "piped" in repr(result) and "piped" in result._repr_html_()
    assert wpcn_sim.verify(result)["checked"]["replications"] == 2
    assert wpcn_analysis.audit_trace(result.folder).replications == 2

    again = wpcn_sim.replay(result, policies=["psa"], out=tmp_path / "again")
    assert again.summary["median_s"][0] == result.summary["median_s"][0]

    with result.trace() as trace:
        assert isinstance(trace, wpcn_analysis.Trace) and not trace.partial
        assert len(trace.table("frames")) == sum(map(len, trace.chunks("frames", rows=7))) == 30
        assert len(trace.select("frames", replication=1, frame=2)) == 5
        assert trace.arrays("channels")["uplink"].shape == (6, 20, 4)
        drawn = [figures.gantt(trace, replication=1), figures.batteries(trace), figures.length_cdf(trace)]
    drawn += [figures.survival(result, event="first_death"), figures.comparison(result, "delivery_ratio")]
    assert all(figure.axes for figure in drawn)
    assert [path.suffix for path in figures.save(drawn[0], tmp_path / "gantt")] == [".pdf", ".png"]


def test_arrays_sweeps_and_sizing(tmp_path):
    sweep = wpcn_sim.run(
        {"radio": {"max_power": "1 mW"}, "policies": ["psa"]},
        gains={"uplink": np.full((3, 2, 1), 1e-4), "downlink": np.full((3, 2, 1), 1e-3)},
        layout=([[0, 0]], [[1, 0], [2, 0]]),
        vary={"radio.hap_power": ["30 dBm", "35 dBm"]},
        out=tmp_path / "sweep",
        force=True,
        allow_external=False,
        **SHORT,
    )
    opened = wpcn_analysis.open_sweep(sweep)
    assert isinstance(opened, wpcn_analysis.Sweep) and len(opened.points) == len(opened.summary()) == 2
    assert len(opened.table("frames")) == sum(map(len, opened.chunks("frames"))) == 12
    with opened.trace(1) as trace:
        assert set(trace.arrays("channels")["downlink"].flat) == {1e-3}
    assert figures.sweep_curves(opened, "median_s", bands=False, decibels=True).axes

    options = {"policies": ["psa"], "duration": "0.3 s", "replications": 20, "out": tmp_path / "size"}
    sizing = wpcn_sim.size("lifetime", "radio.max_power=1pW..1mW", "delivered>=50%", **options)
    assert isinstance(sizing, wpcn_sim.Sizing) and 1e-12 < sizing.value == sizing.json["value"] < 1e-3
    assert len(sizing.summary) == 1


def test_errors(tmp_path):
    with pytest.raises(wpcn_sim.InputError):
        wpcn_sim.run("lifetime", set={"radio.absent": 1}, out=tmp_path / "input")
    with pytest.raises(wpcn_sim.SimulationError):
        wpcn_sim.run("lifetime", policies=[lambda _: wpcn_sim.Slot({0: 9.0}, 1e-3)], out=tmp_path / "rule")
    with pytest.raises(wpcn_analysis.TraceError):
        wpcn_analysis.open_trace(tmp_path / "absent.h5")
    assert issubclass(wpcn_sim.InputError, ValueError) and issubclass(wpcn_sim.SimulationError, RuntimeError)
    assert issubclass(wpcn_analysis.AuditError, Exception)
    assert callable(wpcn_analysis.serve) and callable(run_on_cluster)
    assert (wpcn_analysis.Slot, wpcn_analysis.Wait) == (wpcn_sim.Slot, wpcn_sim.Wait)


def test_environments():
    options = {"scenario": "lifetime", "frames": 2, "scheduler": "psa", "reward": {"survival": 2}}
    single = gymnasium.make("wpcn_sim:Wpcn-v0", step="frame", **options)
    observation, _ = single.reset(seed=5)
    assert observation.shape == (20 * len(wpcn_sim.FEATURES) + 1,)
    assert wpcn_sim.FEATURES == ["charge", "alive", "pending", "cost", "harvest", "air_time", "age"]
    _, reward, terminated, truncated, info = single.step(np.zeros(20, np.int8))
    assert (reward, terminated, truncated) == (2, False, False)
    terms = "frame_ended offered_bits delivered_bits served missed deaths alive schedule_length_s duration_s"
    assert [info[term] for term in terms.split()] == [1, 20_000, 0, 0, 20, 0, 20, 0, 0.1]
    assert info["age_s"] == pytest.approx(0.05)

    vector = gymnasium.make_vec("wpcn_sim:Wpcn-v0", 3, threads=1, **options)
    assert np.array_equal(vector.reset(seed=4)[0][1], observation)
    for ended in (False, True):
        _, rewards, _, truncations, infos = vector.step(np.ones((3, 20), np.int8))
        assert list(rewards) == [2] * 3 and list(truncations) == [ended] * 3
        assert list(infos["alive"]) == [20] * 3
    vector.close()

    by_slot = gymnasium.make("wpcn_sim:Wpcn-v0", step="slot", **options)
    mask = by_slot.reset(seed=5)[1]["action_mask"]
    assert np.array_equal(mask, by_slot.unwrapped.action_masks())
