"""The native vector of `Wpcn-v0`, against Gymnasium's own."""

import gc
import re
import time
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from conftest import EVENTFUL
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import wpcn_sim
from wpcn_sim.pacing import ThreadChooser

ID = "wpcn_sim:Wpcn-v0"
# Users die for good after a number of frames that depends on the network, so episodes end apart.
DYING = {
    "scenario": EVENTFUL,
    "set": {"battery.restart_at": None, "frames.stop_at_first_death": True, "changes": []},
    "frames": 12,
}
# Fifty blocks of four frames. Every gain of block b is (b + 1) / 1e6.
BLOCKS = {
    "gains": {"uplink": np.arange(1, 51).repeat(4).reshape(-1, 1, 1) / 1e6, "frames_per_replication": 4},
    "set": {"topology": "Random(cells: 1, users_per_cell: 1)", "replications": 5},
    "frames": 4,
}


@pytest.mark.parametrize("limit", [None, 7])
@pytest.mark.parametrize("step", ["frame", "slot"])
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_it_gives_what_gymnasiums_own_vector_does(mode, step, limit):
    options = {"num_envs": 4, "step": step, "max_episode_steps": limit, **DYING}
    native = gymnasium.make_vec(ID, threads=2, autoreset_mode=mode.value, **options)
    looped = gymnasium.make_vec(
        ID, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **options
    )
    assert type(native).__name__ == "WpcnVectorEnv" and native.metadata["autoreset_mode"] is mode
    assert data_equivalence(native.reset(seed=4), looped.reset(seed=4), exact=True)
    native.action_space.seed(1)
    endings = []
    for _ in range(150):
        actions = native.action_space.sample()
        ours = native.step(actions)
        assert data_equivalence(ours, looped.step(actions), exact=True)
        ended = ours[2] | ours[3]
        endings.append(ended.sum())
        if mode is AutoresetMode.DISABLED and ended.any():
            resets = [envs.reset(options={"reset_mask": ended}) for envs in (native, looped)]
            assert data_equivalence(*resets, exact=True)
    assert sum(endings) >= 8 and set(endings) - {0, 4}


def test_info_is_empty_when_all_reset_and_its_masks_are_separate():
    envs = gymnasium.make_vec(ID, 2, frames=1)
    envs.reset(seed=1)
    info = envs.step(np.ones((2, 20), int))[4]
    assert not np.shares_memory(info["_alive"], info["_served"])
    assert envs.step(np.ones((2, 20), int))[4] == {}


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wrong_action_steps_no_environment(threads):
    envs, untouched = (gymnasium.make_vec(ID, 3, threads=threads) for _ in range(2))
    envs.reset(seed=1)
    untouched.reset(seed=1)
    actions = np.ones((3, 20), int)
    wrong = actions.copy()
    wrong[2, 0] = 7
    with pytest.raises(wpcn_sim.InputError, match="environment 2: the action is 7 for user 0"):
        envs.step(wrong)
    assert data_equivalence(envs.step(actions), untouched.step(actions), exact=True)


def test_without_autoreset_an_ended_environment_holds_all_back():
    envs = gymnasium.make_vec(ID, 2, autoreset_mode="Disabled", max_episode_steps=1)
    envs.reset(seed=1)
    actions = np.ones((2, 20), int)
    envs.step(actions)
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(wpcn_sim.InputError, match="environment 1: this episode is over"):
        envs.step(actions)
    envs.reset(options={"reset_mask": np.array([False, True])})
    assert envs.step(actions)[3].all()


def worker_threads():
    names = []
    for task in Path("/proc/self/task").iterdir():
        try:
            names.append((task / "comm").read_text().strip())
        except OSError:
            continue
    return names.count("wpcn-vector")


def wait_for_workers(count):
    """A thread's name is set, and its entry removed, a moment after it starts and ends."""
    deadline = time.monotonic() + 10
    while worker_threads() != count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_threads_start_only_when_needed_and_end_on_close():
    gc.collect()
    wait_for_workers(0)
    by_default = gymnasium.make_vec(ID, 16)
    by_default.reset(seed=1)
    by_default.step(np.ones((16, 20), int))
    envs = gymnasium.make_vec(ID, 4, threads=3)
    envs.reset(seed=1)
    wait_for_workers(3)
    envs.close()
    wait_for_workers(0)


@pytest.mark.parametrize("with_threads_s", [0.2e-3, 0.95e-3, 1.3e-3, 20e-3])
def test_by_default_the_steps_take_hardly_longer_than_the_faster_way(with_threads_s):
    chooser = ThreadChooser()
    total_s = 0.0
    for _ in range(200_000):
        step_s = with_threads_s if chooser.use_threads else 1e-3
        chooser.record(step_s)
        total_s += step_s
    assert total_s < 1.006 * 200
    if with_threads_s < 0.5e-3:
        assert total_s < 1.03 * 200_000 * with_threads_s


def test_threads_are_given_up_when_the_machine_gets_busy():
    chooser = ThreadChooser()
    for with_threads_s in (0.5e-3, 5e-3):
        for _ in range(1000):
            chooser.record(with_threads_s if chooser.use_threads else 1e-3)
        assert chooser.use_threads == (with_threads_s < 1e-3)


def air_times(observations):
    return np.atleast_2d(observations)[:, wpcn_sim.FEATURES.index("air_time")].tolist()


@pytest.mark.filterwarnings("error")
def test_environments_and_seeds_play_different_blocks_and_none_of_the_evaluations():
    every = gymnasium.make(ID, blocks=range(50), **BLOCKS)
    by_block = [air_times(every.reset(seed=1, options={"replication": block})[0])[0] for block in range(50)]
    assert by_block == sorted(set(by_block), reverse=True), "the scenario's seed plays what its study does"

    envs = gymnasium.make_vec(ID, 4, blocks=range(5, 50), max_episode_steps=1, **BLOCKS)
    firsts = [air_times(envs.reset(seed=seed)[0]) for seed in (1, 77)]
    assert firsts[0] != firsts[1]
    played = set()
    for _ in range(90):
        assert envs.step(np.ones((4, 1), int))[3].all()
        observations = envs.step(np.ones((4, 1), int))[0]
        assert len(set(envs.block)) == 4
        played.update(by_block.index(seen) for seen in air_times(observations))
    assert played == set(range(5, 50))


def test_a_first_reset_without_a_seed_gives_different_blocks_too():
    envs = gymnasium.make_vec(ID, 50, blocks=range(50), **BLOCKS)
    assert len(set(air_times(envs.reset()[0]))) == 50


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (BLOCKS, r"blocks=range\(n, 50\)"),
        ({**BLOCKS, "blocks": range(2)}, "3 environments share 2 blocks"),
        ({**BLOCKS, "gains": np.full((4, 1), 1e-4)}, "every episode plays the same"),
    ],
)
def test_channels_that_must_overlap_get_a_warning(options, warning, recwarn):
    gymnasium.make_vec(ID, 3, **options)
    assert any(re.search(warning, str(found.message)) for found in recwarn)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"autoreset_mode": "Never"}, "SameStep"),
        ({"max_episode_steps": 0}, "max_episode_steps is 0"),
        ({"threads": -1}, "threads is -1"),
        ({"blocks": range(3)}, "this scenario has none"),
        ({**BLOCKS, "blocks": range(40, 51)}, "all below 50"),
        ({**BLOCKS, "blocks": [1, 2]}, "expected a range"),
    ],
)
def test_wrong_options_are_named(options, cause):
    with pytest.raises(wpcn_sim.InputError, match=cause):
        gymnasium.make_vec(ID, 2, **options)


def test_seeds_may_be_numpys_and_wrong_ones_are_named():
    envs = gymnasium.make_vec(ID, 2)
    expected = envs.reset(seed=3)[0]
    for seed in (np.int64(3), np.array([3, 4]), [3, 4]):
        assert np.array_equal(envs.reset(seed=seed)[0], expected)
    for seed in (-1, 2**64 - 1, [1, 0.5]):
        with pytest.raises(wpcn_sim.InputError, match="seed is"):
            envs.reset(seed=seed)
