"""Copies of `Wpcn-v0`: deep, pickled and forked."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
import threading

import gymnasium
import numpy as np
import pytest
from conftest import EVENTFUL, ROOT
from gymnasium.utils.env_checker import data_equivalence

import wpcn_sim

ID = "wpcn_sim:Wpcn-v0"
MIXED = ROOT / "tests" / "data" / "mixed.ron"
THREE_USERS = {"topology": "Random(cells: 1, users_per_cell: 3)", "replications": 1}
RECORDED = {
    "gains": {
        "uplink": np.random.default_rng(0).exponential(1e-4, (300, 3, 1)),
        "frames_per_replication": 30,
    },
    "blocks": range(2, 10),
    "set": THREE_USERS,
    "frames": 30,
}
SETTINGS = {
    "by frame": {"scenario": EVENTFUL, "scheduler": "mcns"},
    "by slot": {"scenario": EVENTFUL, "step": "slot", "reward": "length"},
    "ambient": {"scenario": MIXED, "scheduler": "frugal", "max_episode_steps": 40},
    "reserve": {"frames": 30, "set": {**THREE_USERS, "policies": ["psa(reserve: 99.99uJ)"]}},
    "recorded": RECORDED,
    "channels in time": {"scenario": ROOT / "tests" / "data" / "walking.ron"},
}
FORK = multiprocessing.get_context("fork")

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


def pickled(env):
    return pickle.loads(pickle.dumps(env))


def play(env, steps):
    """Takes actions from the space's own generator, which a copy takes with it."""
    seen = []
    for _ in range(steps):
        seen.append(env.step(env.action_space.sample()))
        if isinstance(env, gymnasium.Env) and (seen[-1][2] or seen[-1][3]):
            seen.append(env.reset())
    return seen


def started(env, steps):
    env.action_space.seed(1)
    env.reset(seed=3)
    play(env, steps)
    return env


@pytest.mark.parametrize("way", [copy.deepcopy, pickled])
@pytest.mark.parametrize("count", [None, 3], ids=["single", "vector"])
@pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
def test_a_copy_continues_identically_and_leaves_the_original_alone(way, count, setting):
    def make():
        return gymnasium.make_vec(ID, count, threads=2, **setting) if count else gymnasium.make(ID, **setting)

    expected = play(started(make(), 0), 120)
    env = started(way(make()), 0)
    seen = []
    for steps in (0, 1, 2, 18, 9, 30, 60):
        branch = way(env)
        ahead = play(branch, steps)
        own = play(env, steps)
        assert data_equivalence(ahead, own, exact=True)
        seen += own
    assert data_equivalence(seen, expected, exact=True)


def test_a_copy_can_be_taken_in_the_middle_of_a_frame():
    env = gymnasium.make(ID, step="slot")
    env.reset(seed=1)
    observation, _, _, _, info = env.step([1, 0, 0, 0])
    assert not info["frame_ended"] and observation[-1] > 0
    copies = [copy.deepcopy(env), pickled(env)]
    expected = env.step([2, 1, 0, 0])
    assert all(data_equivalence(one.step([2, 1, 0, 0]), expected, exact=True) for one in copies)


def test_a_pickle_needs_none_of_the_files_that_the_environment_was_made_from(tmp_path):
    np.save(tmp_path / "gains.npy", RECORDED["gains"]["uplink"])
    (tmp_path / "light.csv").write_text("time_s,power_w\n0,1e-6\n1,0\n2,3e-6\n")
    (tmp_path / "own.ron").write_text(
        """Scenario(replications: 1, topology: Random(cells: 1, users_per_cell: 3),
            frames: (count: 30, timing: Periodic("100 ms")), ambient: (file: "light.csv"),
            channel: (recorded: (file: "gains.npy", axes: [Frame, User, Hap], frames_per_replication: 30)))"""
    )
    env = started(gymnasium.make(ID, scenario=tmp_path / "own.ron", step="slot", blocks=range(10)), 50)
    for path in list(tmp_path.iterdir()):
        path.unlink()
    program = (
        "import pickle, sys; from test_environment_copies import play\n"
        "pickle.dump(play(pickle.load(sys.stdin.buffer), 100), sys.stdout.buffer)"
    )
    answer = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(env), cwd=ROOT / "analysis" / "tests"
    )
    assert data_equivalence(pickle.loads(answer), play(env, 100), exact=True)


def test_a_deep_copy_reads_no_scenario_and_copies_no_gains(monkeypatch):
    env = started(gymnasium.make(ID, **RECORDED).unwrapped, 5)
    monkeypatch.delattr("wpcn_sim.batch.Study")
    monkeypatch.delattr("wpcn_sim.request.Study")
    duplicate = copy.deepcopy(env)
    assert duplicate.spec is env.spec and duplicate.block == env.block


def in_forks(work, count=2):
    """What `work` returns in each of several forks that run at once. One that hangs fails the test."""
    pipes = [FORK.Pipe(duplex=False) for _ in range(count)]
    children = [FORK.Process(target=lambda end=end: end.send(work())) for _, end in pipes]
    for child, (_, end) in zip(children, pipes, strict=True):
        child.start()
        end.close()
    try:
        assert all(receiver.poll(60) for receiver, _ in pipes)
        return [receiver.recv() for receiver, _ in pipes]
    finally:
        for child in children:
            child.kill()
            child.join()


def test_forks_play_the_recorded_gains_that_their_parent_does():
    gains = np.random.default_rng(0).exponential(1e-4, (4000, 3, 1))
    env = gymnasium.make(ID, gains=gains, blocks=range(1), frames=4000, set=THREE_USERS).unwrapped

    def episode():
        env.reset(seed=1)
        return np.array([env.step([0, 0, 0])[0] for _ in range(4000)])

    expected = episode()
    assert all(np.array_equal(seen, expected) for seen in in_forks(episode, 4))


def test_forks_play_the_ambient_series_that_their_parent_does(tmp_path):
    # So many samples in each frame that every step reads from the series' file.
    powers_w = np.random.default_rng(0).uniform(0, 1e-5, 6000)
    rows = [f"{place / 6000},{power_w}" for place, power_w in enumerate(powers_w)]
    (tmp_path / "light.csv").write_text("\n".join(["time_s,power_w", *rows]))
    ambient = {"file": tmp_path / "light.csv", "looping": True}
    env = gymnasium.make(ID, set={**THREE_USERS, "ambient": ambient}).unwrapped

    def episode():
        env.reset(seed=1)
        return np.array([env.step([0, 0, 0])[0] for _ in range(3000)])

    expected = episode()
    assert all(np.array_equal(seen, expected) for seen in in_forks(episode, 4))


def test_a_vector_with_threads_works_and_closes_after_a_fork():
    envs = started(gymnasium.make_vec(ID, 4, scenario=EVENTFUL, threads=2), 5)

    def play_and_close():
        seen = play(envs, 40)
        envs.close()
        return seen

    forked = in_forks(play_and_close)
    assert in_forks(envs.close) == [None, None]
    expected = play(envs, 40)
    assert all(data_equivalence(seen, expected, exact=True) for seen in forked)


def test_a_fork_in_the_middle_of_another_threads_step_fails_clearly():
    envs = gymnasium.make_vec(ID, 64, threads=1)
    envs.reset(seed=1)
    actions = np.ones((64, 20), int)
    done = threading.Event()

    def keep_stepping():
        while not done.is_set():
            envs.step(actions)

    def try_a_step():
        try:
            envs.step(actions)
        except wpcn_sim.SimulationError as error:
            return str(error)
        return "stepped"

    thread = threading.Thread(target=keep_stepping)
    thread.start()
    try:
        assert any("inherited by a fork" in in_forks(try_a_step, 1)[0] for _ in range(50))
    finally:
        done.set()
        thread.join()
