"""`Wpcn-v0`."""

import gymnasium
import numpy as np
import pytest
from conftest import EVENTFUL, ROOT
from gymnasium.utils.env_checker import check_env

import wpcn_sim

MIXED = ROOT / "tests" / "data" / "mixed.ron"


def make(scenario, **options):
    return gymnasium.make("wpcn_sim:Wpcn-v0", scenario=scenario, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["frame", "slot"])
def test_gymnasiums_own_check_passes(step):
    check_env(make("lifetime", step=step).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("step", ["frame", "slot"])
@pytest.mark.parametrize("scenario", ["paper", "stale", "bursty", "powercast", "indoor", EVENTFUL, MIXED])
def test_no_sampled_action_is_an_error(scenario, step):
    env = make(scenario, step=step, reward=dict.fromkeys(["delivery", "survival", "length", "age"], 1))
    env.action_space.seed(1)
    env.reset(seed=1)
    for _ in range(300):
        observation, reward, terminated, truncated, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space and np.isfinite(reward)
        if terminated or truncated:
            env.reset()


@pytest.mark.parametrize(
    "channel", ["()", "(correlation: Jakes(0.25Hz), blockage: (loss: 15dB, blocked: 2s, clear: 5s))"]
)
def test_letting_everyone_send_is_psa_on_the_studys_own_networks(tmp_path, channel):
    study = {"frames": 300, "set": {"channel": channel}}
    users = wpcn_sim.run("lifetime", policies=["psa"], replications=2, seed=5, out=tmp_path, **study).users
    env = make("lifetime", **study)
    for replication, seed in enumerate([5, None]):
        env.reset(seed=seed)
        steps = [env.step(np.ones(20, int)) for _ in range(300)]
        bits = users.query(f"replication == {replication}")["delivered_bits"].sum()
        assert sum(step[4]["delivered_bits"] for step in steps) == bits
        assert sum(step[1] for step in steps) == pytest.approx(bits / 20_000)
        assert [step[3] for step in steps] == [False] * 299 + [True] and not any(step[2] for step in steps)
    with pytest.raises(wpcn_sim.InputError, match="reset"):
        env.step(np.ones(20, int))


def test_an_episode_terminates_when_everyone_is_dead_for_good():
    with pytest.warns(UserWarning, match="harvest"):
        env = make(
            "lifetime", set={"harvester": "Linear(1e-6)", "consumption.idle": "400 uW"}, reward="survival"
        )
    env.reset(seed=1)
    assert [env.step(np.zeros(20))[1:4] for _ in range(3)] == [
        (1, False, False),
        (1, False, False),
        (0, True, False),
    ]


def test_an_observation_shows_the_stale_gains_and_not_the_true_ones():
    env, column = make("lifetime", set={"knowledge.delay": 2}), wpcn_sim.FEATURES.index("air_time")
    seen = [env.reset(seed=1)[0]] + [env.step(np.zeros(20))[0] for _ in range(3)]
    times = [observation[:-1].reshape(20, -1)[:, column].tolist() for observation in seen]
    assert times[0] == times[1] == times[2] != times[3]


def test_a_masked_agent_does_in_a_study_what_it_did_in_the_environment(tmp_path):
    env = make(MIXED, step="slot", scheduler="crsa")

    def act(_observation, mask):
        return [np.flatnonzero(cell)[-1] for cell in np.split(mask, np.cumsum(env.action_space.nvec)[:-1])]

    (observation, info), bits, truncated = env.reset(seed=1), 0, False
    while not truncated:
        observation, _, _, truncated, info = env.step(act(observation, info["action_mask"]))
        bits += info["delivered_bits"]
    agent = wpcn_sim.Agent(act, step="slot", scheduler="crsa", masked=True)
    result = wpcn_sim.run(MIXED, policies=[agent], replications=1, out=tmp_path)
    assert result.json["policies"][0]["bits"]["delivered"] == bits > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reward": "speed"}, "unknown reward"),
        ({"step": "day"}, '"frame"'),
        ({"scheduler": "search"}, "unknown scheduler"),
    ],
)
def test_wrong_options_are_named(options, cause):
    with pytest.raises(wpcn_sim.InputError, match=cause):
        make("lifetime", **options)
