"""What a policy sees, in this process and through the pipe."""

import pytest

import wpcn_analysis
import wpcn_sim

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
