"""A Python policy or charger continues from the middle of a replication only if it saves its state."""

import subprocess
import sys
import time

import pytest

POLICY_SCRIPT = """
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

CHARGER_SCRIPT = """
import os, sys, time
from wpcn_analysis import Charger, serve

class Forgetful(Charger):
    frames = 0

    def charge(self, view):
        self.frames += 1
        time.sleep(0.03 * os.path.exists("slow"))
        return view.limit_w * self.random.random() / (1 + self.frames / 100)

class Saving(Forgetful):
    def save_state(self):
        return self.frames

    def restore_state(self, state):
        self.frames = state

own, how = globals()[sys.argv[1]], sys.argv[2]
if how == "serve":
    serve(own)
else:
    import wpcn_sim

    piped = f'External(command: ["{sys.executable}", "own.py", "{own.__name__}", "serve"])'
    policy = f"psa(charger: {piped if how == 'piped' else own.__name__})"
    study = dict(frames=600, replications=1, set={"topology.cells": 1}, out=sys.argv[3], resume=True)
    print(wpcn_sim.run("lifetime", chargers=[own], policies=[policy], **study).messages)
"""


@pytest.mark.parametrize("script", [POLICY_SCRIPT, CHARGER_SCRIPT], ids=["policy", "charger"])
@pytest.mark.parametrize("how", ["piped", "in-process"])
@pytest.mark.parametrize(
    "own, note", [("Saving", "continues from frame"), ("Forgetful", "does not save its state")]
)
def test_a_killed_study_ends_as_an_unbroken_one(tmp_path, how, own, note, script):
    (tmp_path / "own.py").write_text(script)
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
