"""What a policy sees, in this process and through the pipe."""

import pickle
import runpy
import sys

import numpy as np
import pytest
from conftest import EVENTFUL, ROOT

import wpcn_analysis
import wpcn_sim
from wpcn_sim._engine import FIELDS

sys.path.insert(0, str(ROOT / "analysis" / "tools"))
import view_fields  # noqa: E402

SHORT = {"frames": 3, "replications": 1, "trace": False}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("base", [wpcn_sim.Policy, wpcn_analysis.Policy])
def test_a_frame_starts_once_even_if_its_first_decision_withholds(base):
    starts = []

    class Withholding(base):
        def decide(self, view):
            if view.is_frame_start:
                starts.append(view.frame)
                return wpcn_sim.Withhold([0])
            return view.pending[:1]

    result = wpcn_sim.run("lifetime", policies=[Withholding], **SHORT)
    assert starts == [0, 1, 2]
    assert result.users["delivered_bits"][0] == 0 < result.users["delivered_bits"][1]


@pytest.mark.parametrize("every", [1, 7])
def test_a_view_that_is_kept_goes_on_showing_its_own_moment(every):
    def shown(view):
        slot = view.best_effort(view.pending)
        return view.frame, view.now_s, view.battery_j.tolist(), view.gain.tolist(), slot and slot.power_w

    kept = []
    moments = []

    def decide(view):
        if len(moments) % every == 0:
            kept.append(view)
        moments.append(shown(view))
        return view.pending[:1]

    wpcn_sim.run("lifetime", policies=[decide], **SHORT)
    assert {view.frame for view in kept} == {0, 1, 2}
    assert [shown(view) for view in kept] == moments[::every]


@pytest.mark.parametrize("scheduler", ["psa", "mpa", "crsa", "mcns", "round-robin", "frugal"])
def test_every_scheduler_serves_those_that_an_agent_allows(scheduler):
    near = {"topology": "Random(cells: 1, users_per_cell: 3, cell_radius: 2m)", "channel.fading": None}
    agent = wpcn_sim.Agent(lambda _: [1, 0, 1], scheduler=scheduler)
    result = wpcn_sim.run("lifetime", policies=[agent], set=near, **SHORT)
    assert result.users["delivered_bits"].tolist() == [3000, 0, 3000]


@pytest.mark.parametrize("path", view_fields.FILES, ids=lambda path: path.name)
def test_the_stubs_the_list_view_and_the_manual_have_the_engines_fields(path):
    assert path.read_text() == view_fields.updated_text(path), f"run {view_fields.MARK}"


# Withholds a user in every frame, then sends or waits, and writes down each view.
RECORDER = """
import dataclasses, pickle
import wpcn_analysis as piped

class Recorder(piped.Policy):
    file = "piped.pickles"

    def decide(self, view):
        with open(self.file, "ab") as file:
            pickle.dump(self.shown(view), file)
        if view.is_frame_start and len(view.backlogged):
            return piped.Withhold(view.backlogged[-1:])
        return piped.Wait(1e-3) if view.now_s == 0 else view.pending[:1]

    shown = staticmethod(dataclasses.asdict)

if __name__ == "__main__":
    piped.serve(Recorder)
"""


def recorded(name):
    views = []
    with open(name, "rb") as file:
        while file.peek(1):
            views.append(pickle.load(file))
    return views


def with_arrays_as_lists(view):
    shown = {}
    for field in FIELDS:
        value = getattr(view, field["name"])
        shown[field["name"]] = value.tolist() if isinstance(value, np.ndarray) else value
    return shown


@pytest.mark.parametrize("scenario", [EVENTFUL, ROOT / "tests" / "data" / "mixed.ron"])
def test_every_field_is_the_same_through_the_pipe_with_lists_and_with_arrays(scenario, tmp_path):
    (tmp_path / "recorder.py").write_text(RECORDER)
    recorder = runpy.run_path("recorder.py")["Recorder"]

    class WithLists(recorder):
        file = "lists.pickles"

    class WithArrays(wpcn_sim.Policy):
        file = "arrays.pickles"
        shown = staticmethod(with_arrays_as_lists)
        decide = recorder.decide

    external = f'external(command: ["{sys.executable}", "recorder.py"], timeout: "60 s")'
    wpcn_sim.run(scenario, policies=[external, WithLists, WithArrays], replications=2, trace=False)
    piped = recorded("piped.pickles")
    assert list(piped[0]) == [field["name"] for field in FIELDS]
    assert any(view["pending"] != view["backlogged"] for view in piped)
    assert piped == recorded("lists.pickles")

    for sent, own in zip(piped, recorded("arrays.pickles"), strict=True):
        # The two differences that the manual lists.
        sent["alone_s"] = [sent["alone_s"].get(user, np.inf) for user in range(len(sent["cell"]))]
        if not sent["is_frame_start"]:
            for name in ("demand_bits", "mode_air_time_s", "mode_sinr"):
                assert all(own[name][user] == sent[name][user] for user in sent["backlogged"])
                sent[name] = own[name]
        assert sent == own


def test_the_fields_that_were_added_have_their_closed_forms():
    views = []

    def idle(view):
        views.append(view)
        return wpcn_sim.Withhold([1]) if view.is_frame_start else None

    changes = {"consumption.wake": "2 nJ", "topology": "Random(cells: 1, users_per_cell: 3)"}
    with pytest.warns(UserWarning, match="never sent"):
        wpcn_sim.run("lifetime", policies={"idle(reserve: 100uJ)": idle}, set=changes, **SHORT)
    first, second = views[4:]
    assert first.backlogged.tolist() == [0, 1, 2] and second.backlogged.tolist() == [0, 2]
    assert second.is_before_schedule and not second.is_frame_start
    assert first.age_s.tolist() == [0.2] * 3 and first.alive.all()
    assert (first.wake_j, first.reserve_j) == pytest.approx((2e-9, 100e-6 + 2e-9), rel=1e-9, abs=0)
    assert first.user_reserve_j == pytest.approx([100e-6] * 3, rel=1e-9, abs=0)
    assert "age of information" in wpcn_sim.View.age_s.__doc__
