"""`wpcn_sim`: studies and policies in this process."""

import json
import signal
import subprocess
import sys
import threading
import time
import traceback

import numpy as np
import pandas as pd
import pytest
from conftest import EVENTFUL, ROOT, call, simulate

import wpcn_analysis
import wpcn_sim
from wpcn_analysis import audit_trace, open_sweep
from wpcn_analysis.figures import sweep_curves
from wpcn_analysis.policy import _encode

sys.path.insert(0, str(ROOT / "analysis" / "examples"))
from slowest_together import SlowestTogether  # noqa: E402


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figures(result, policy):
    own = result.summary.set_index("policy").loc[policy]
    return own[["mean_s", "delivery_ratio", "spent_j", "age_s"]].tolist()


def test_it_gives_exactly_the_command_lines_numbers(tmp_path):
    line = "charged --policy psa --policy mpa --set topology.cells=4 --replications 20 --seed 3"
    out = simulate(f"{line} --vary radio.hap_power=1W,2.5", tmp_path / "out")
    options = {"policies": ["psa", "mpa"], "replications": 20, "seed": 3}
    result = wpcn_sim.run(
        "charged", set={"topology.cells": 4}, vary={"radio.hap_power": ["1W", 2.5]}, **options
    )
    assert result.json == json.loads((out / "summary.json").read_text())
    pd.testing.assert_frame_equal(result.summary, pd.read_csv(out / "summary.csv"))
    assert result.summary["mean_s"].tolist() == [
        one["schedule_length_s"]["mean"] for one in result.json["policies"]
    ]
    assert "Schedule length" in str(result) and "srcdoc=" in result.report()._repr_html_()


def test_a_dict_with_arrays_is_a_scenario():
    gains = np.array([[1e-4, 2e-5], [3e-4j, 1e-5]]) ** 0.5
    scenario = {
        "name": 'a "b", c',
        "policies": ["mpa"],
        "topology": {"haps": np.array([[0, 0, 2]]), "users": np.array([[1.0, 2], [3, 4]])},
        "channel": {"recorded": gains, "fading": {"Rician": {"k_factor": 3}}},
        "frames": {"count": 2, "timing": "Periodic(1 s)"},
        "battery": {"initial": np.array([1e-6, 2e-6])},
        "changes": [{"frame": 1, "change": {"HapPower": {"power": "2 W"}}}],
    }
    result = wpcn_sim.run(scenario, replications=1)
    assert result.json["name"] == 'a "b", c' and len(result.users) == 2
    with result.trace() as trace:
        assert trace.arrays("channels")["uplink"][:, :, 0] == pytest.approx(np.abs(gains) ** 2)
        assert trace.table("users")["y_m"].tolist() == [2, 4] and trace.table("haps")["z_m"].tolist() == [2]
    assert wpcn_sim.verify(result)["checked"]["frames"] == 2


def test_a_layout_and_gains_may_be_given_beside_a_scenario():
    layout, gains = (
        (np.array([[0, 0], [50, 0]]), np.array([[1, 0], [48, 0], [52, 1]])),
        np.full((1, 3, 2), 1e-5),
    )
    options = {"policies": ["mpa"], "replications": 1, "frames": 3, "layout": layout}
    with wpcn_sim.run(
        "charged", gains={"uplink": gains, "downlink": 2 * gains, "looping": True}, **options
    ).trace() as trace:
        assert trace.table("users")["cell"].tolist() == [0, 1, 1]
        assert trace.table("channels")["downlink"].tolist() == [2e-5] * 18


def test_bad_input_raises_the_command_lines_message(tmp_path):
    message = call("wpcn-sim run paper --set radio.hap_powr=1W", tmp_path, 2).stderr
    with pytest.raises(ValueError) as raised:
        wpcn_sim.run("paper", set={"radio.hap_powr": "1W"})
    assert message == f"error: {raised.value}\n"
    with pytest.raises(TypeError, match="unknown option `replication`"):
        wpcn_sim.run("paper", replication=3)
    with pytest.raises(wpcn_sim.InputError, match="not a policy"):
        wpcn_sim.run("paper", policies=[3])


class RoundRobin(wpcn_sim.Policy):
    def decide(self, view):
        return view.earliest_finish(view.pending[:1])


def test_a_policy_with_arrays_matches_the_built_in_one_and_its_trace_is_sound():
    result = wpcn_sim.run(
        EVENTFUL, policies=["round-robin", RoundRobin, lambda view: view.pending[:1]], threads=2
    )
    assert figures(result, "RoundRobin") == figures(result, "round-robin") == figures(result, "<lambda>")
    assert audit_trace(result.folder).transmissions == wpcn_sim.verify(result)["checked"]["transmissions"]


def test_a_released_policy_gives_the_same_in_process_as_through_the_pipe():
    script = ROOT / "analysis" / "examples" / "slowest_together.py"
    piped = f'external(command: ["python", "{script}"])'
    result = wpcn_sim.run(
        EVENTFUL,
        policies={"piped": piped, "here": SlowestTogether, "kept(reserve: 0.1uJ)": SlowestTogether()},
    )
    assert figures(result, "here") == figures(result, "piped") != figures(result, "kept(reserve: 0.1uJ)")


def test_a_policys_exception_arrives_with_its_traceback():
    def broken(view):
        return [1 // (view.frame - 3)] if view.frame == 3 else None

    with pytest.raises(ZeroDivisionError) as raised:
        wpcn_sim.run(EVENTFUL, policies=[broken], vary={"seed": [1, 2]})
    text = "".join(traceback.format_exception(raised.value))
    assert "1 // (view.frame - 3)" in text and "replication 0, frame 3" in text
    with pytest.raises(wpcn_sim.SimulationError, match="power above Pmax"):
        wpcn_sim.run("charged", policies=[lambda view: wpcn_sim.Slot({0: 9.0}, 1.0)])


def test_a_policy_names_its_bits_and_learns_which_arrived():
    def greedy(view):
        if not view.is_frame_start:
            return None
        assert (view.duplex, view.saturated) == ("half", True) and not view.slot_harvest_w.any()
        assert (view.sent[0], view.arrived[0]) == (view.frame, (view.frame + 1) // 2)
        most = 0.1 * view.bandwidth_hz * np.log2(1 + 1e-9 * view.gain[0, 0] / view.noise_w[0])
        return wpcn_sim.Slot({0: 1e-9}, 0.1, start_s=0.5, bits={0: most * (1.001 if view.frame % 2 else 1)})

    result = wpcn_sim.run("near-far", policies=[greedy], frames=4, replications=1)
    assert result.json["policies"][0]["misses"]["failed_on_air"] == 2 and wpcn_sim.verify(result)


def test_replay_and_size_are_there():
    first = wpcn_sim.run(EVENTFUL, policies=["psa", "mpa"])
    assert figures(wpcn_sim.replay(first, policies=["mpa"]), "mpa") == figures(first, "mpa")
    idle = {"harvester": None, "traffic.demand": 0}
    sizing = wpcn_sim.size(
        "lifetime",
        "battery.capacity=1uJ..1mJ",
        "uptime>=50%",
        policies="psa",
        set=idle,
        frames=100,
        replications=6,
    )
    assert sizing.value == pytest.approx(2.5e-6, rel=0.02) and sizing.summary["value"][0] == sizing.value


def test_a_sustained_size_is_where_harvest_meets_draw():
    # A sensor with no traffic idles at 1 uW, and harvests half of a thousandth of the HAP's power.
    sensor = {
        "policies": ["psa"],
        "channel": {"recorded": {"uplink": np.full((1, 1, 1), 1e-3), "looping": True}},
        "topology": "Random(cells: 1, users_per_cell: 1)",
        "harvester": "Linear(0.5)",
        "battery": {"initial": "1 J", "capacity": "1 J"},
        "consumption": {"idle": "1 uW"},
        "traffic": {"demand": 0},
        "frames": {"count": 20, "timing": "Periodic(1 s)"},
    }
    question = (sensor, "radio.hap_power=0.1mW..1W", "died<=0%")
    for_now = wpcn_sim.size(*question, replications=1)
    for_ever = wpcn_sim.size(*question, sustained=True, replications=1)
    assert for_now.json["answers"][0]["sustained"] is False
    assert for_ever.json["answers"][0]["sustained"] is True
    assert for_ever.value == pytest.approx(1e-6 / 0.5e-3, rel=0.03)


def test_other_threads_run_meanwhile_and_progress_is_shown(capsys):
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.01):
            ticks.append(time.monotonic())

    thread = threading.Thread(target=tick)
    thread.start()
    wpcn_sim.run("lifetime", replications=4, trace="off", threads=1, progress=True)
    done.set()
    thread.join()
    assert len(ticks) > 20 and "frame/s" in capsys.readouterr().err


def test_ctrl_c_stops_a_study_and_says_how_to_carry_on(tmp_path):
    program = (
        "import wpcn_sim; wpcn_sim.run('lifetime', replications=4000, frames=100, out='out', trace='off')"
    )
    process = subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True)
    while not (tmp_path / "out" / "replications.jsonl").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    message = process.communicate(timeout=20)[1]
    assert "KeyboardInterrupt" in message and "resume=True" in message
    assert not (tmp_path / "out" / "summary.json").exists()


def test_a_tuple_of_paths_pairs_the_axes_and_gives_one_curve(tmp_path):
    paired = {("topology.cells", "topology.area_radius"): [(2, "50 m"), (8, "100 m")]}
    out = wpcn_sim.run("charged", policies=["psa"], vary=paired, replications=3, out=tmp_path / "out").folder
    sweep = open_sweep(out)
    assert sweep.points[["topology.cells", "topology.area_radius"]].to_numpy().tolist() == [[2, 50], [8, 100]]
    assert [list(line.get_xdata()) for line in sweep_curves(sweep).axes[0].lines] == [[2, 8]]


def test_a_policy_that_never_sends_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="forgot never sent anything"):
        result = wpcn_sim.run(
            "lifetime",
            policies={"psa": "psa", "forgot": lambda view: None},
            frames=5,
            replications=2,
            out=tmp_path / "o",
        )
    assert len(result.messages) == 1


def test_a_label_may_have_brackets_with_or_without_options(tmp_path):
    def first(view):
        return view.pending[:1]

    policies = {"Proposed (CEM)": first, "Proposed (v2)(reserve: 1uJ)": first}
    result = wpcn_sim.run(
        "lifetime", policies=policies, frames=2, replications=2, trace=False, out=tmp_path / "o"
    )
    assert list(result.summary["policy"]) == ["Proposed (CEM)", "Proposed (v2)"]
    assert not (result.folder / "trace.h5").exists()
    with pytest.raises(wpcn_sim.InputError, match="force=True"):
        wpcn_sim.run("lifetime", frames=2, out=result)


@pytest.mark.parametrize(
    ("decide", "remedy"),
    [(lambda view: view.alive, "flatnonzero"), (lambda view: wpcn_sim.Slot([0], 1e-3), "user: watts")],
)
def test_a_common_slip_in_a_decision_names_its_remedy(tmp_path, decide, remedy):
    with pytest.raises(TypeError, match=remedy):
        wpcn_sim.run("lifetime", policies=[decide], frames=2, replications=1, out=tmp_path / "o")


def test_a_policy_that_contends_may_send_a_whole_cell_at_once(tmp_path):
    class AllAtOnce(wpcn_sim.Policy):
        rate = "constant"
        contends = True

        def decide(self, view):
            senders = dict.fromkeys(map(int, view.pending), view.max_power_w)
            return wpcn_sim.Slot(senders, 0.02) if view.is_frame_start else None

    result = wpcn_sim.run("lifetime", policies=[AllAtOnce], frames=3, replications=2, out=tmp_path)
    assert result.json["policies"][0]["misses"]["collided"] > 0 and wpcn_sim.verify(result)


def test_a_column_with_its_unit_in_brackets_is_named_as_it_is_titled(tmp_path):
    (tmp_path / "light.csv").write_text("time_s,Light (lux),lux\n0,100,1\n10,100,1\n")
    ambient = {"file": tmp_path / "light.csv", "value": "Light (lux)", "scale": "1 uW"}
    changes = {"ambient": ambient, "harvester": "None"}
    result = wpcn_sim.run("lifetime", set=changes, frames=10, replications=1, out=tmp_path / "out")
    assert list(result.users["harvested_j"]) == pytest.approx([100e-6] * len(result.users))


def test_a_list_of_flags_is_not_read_as_users(tmp_path):
    with pytest.raises(TypeError, match="this is a mask"):
        wpcn_sim.run("paper", policies=[lambda view: [True, False]], replications=1, out=tmp_path / "out")
    for mask in ([True, False], np.array([True, False])):
        with pytest.raises(TypeError, match="this is a mask"):
            _encode(mask)


def test_the_tables_of_a_sweep_keep_every_label_and_skip_points_that_lack_them(tmp_path):
    policies = {"None": "psa", "-x": "mpa"}
    study = {"frames": 2, "replications": 1, "out": tmp_path / "out", "trace": "full"}
    result = wpcn_sim.run("lifetime", policies=policies, vary={"radio.antennas": [1, 2]}, **study)
    assert set(result.users["policy"]) == set(policies)
    sweep = wpcn_analysis.open_sweep(result.folder)
    assert set(sweep.table("charging")["radio.antennas"]) == {2}
    with pytest.raises(Exception, match="unknown table"):
        sweep.table("charges")
