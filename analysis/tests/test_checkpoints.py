"""A Python policy continues from the middle of a replication only if it saves its state."""

import subprocess
import sys
import time

import pytest

SCRIPT = """
import os, sys, time
from wpcn_analysis import policy

class Forgetful(policy.Policy):
    frames = 0

    def decide(self, view):
        self.frames += view.is_frame_start
        time.sleep(0.01 * os.path.exists("slow"))
        place = self.frames + self.random.randrange(3)
        return [view.pending[place % len(view.pending)]] if view.pending else None

class Saving(Forgetful):
    def save_state(self):
        return self.frames

    def restore_state(self, state):
        self.frames = state

own, how = globals()[sys.argv[1]], sys.argv[2]
if how == "serve":
    policy.serve(own)
else:
    import wpcn_sim

    piped = f'external(command: ["{sys.executable}", "own.py", "{own.__name__}", "serve"])'
    study = dict(frames=300, replications=1, set={"topology.cells": 1}, out=sys.argv[3], resume=True)
    print(wpcn_sim.run("lifetime", policies=[piped if how == "piped" else own], **study).messages)
"""


@pytest.mark.parametrize("how", ["piped", "in-process"])
@pytest.mark.parametrize(
    "own, note", [("Saving", "continues from frame"), ("Forgetful", "does not save its state")]
)
def test_a_killed_study_ends_as_an_unbroken_one(tmp_path, how, own, note):
    (tmp_path / "own.py").write_text(SCRIPT)
    (tmp_path / "slow").touch()
    command = [sys.executable, "own.py", own, how]
    with subprocess.Popen([*command, "broken"], cwd=tmp_path) as process:
        while not (tmp_path / "broken/checkpoint-000000.state").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    (tmp_path / "slow").unlink()
    said = [subprocess.check_output([*command, out], cwd=tmp_path, text=True) for out in ("broken", "whole")]
    assert note in said[0] and note not in said[1]
    assert (tmp_path / "broken/summary.json").read_text() == (tmp_path / "whole/summary.json").read_text()
