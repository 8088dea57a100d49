import json

import pytest
from conftest import EVENTFUL, ROOT, call


def run(folder, body, study, status=0):
    head = "from wpcn_analysis import Policy, Slot, serve\nclass Mine(Policy):\n    def decide(self, view):\n"
    (folder / "mine.py").write_text(f"{head}        {body}\nserve(Mine)\n")
    return call(
        f"wpcn-sim run {study} --policy 'external(command: [python, mine.py])' --json", folder, status
    )


def test_round_robin_in_python_equals_the_built_in_one_even_if_it_prints(tmp_path):
    done = run(tmp_path, "print('thinking'); return view.pending[:1]", f"{EVENTFUL} --policy round-robin")
    built_in, mine = json.loads(done.stdout)["policies"]
    assert all(mine[key] == built_in[key] for key in ("schedule_length_s", "misses", "energy_j"))


def test_a_slot_worked_out_from_the_view_is_delivered(tmp_path):
    body = "return next((Slot({u: view.least_power_w(u, 1)}, 1) for u in view.pending), None)"
    [mine] = json.loads(run(tmp_path, body, "charged --replications 3 --set battery.initial=1mJ").stdout)[
        "policies"
    ]
    assert mine["delivery_ratio"] == 1


def test_a_policys_own_randomness_repeats_on_any_number_of_threads(tmp_path):
    body = "return view.pending and [self.random.choice(view.pending)]"
    one, two = (run(tmp_path, body, f"{EVENTFUL} --threads {threads}").stdout for threads in (1, 2))
    assert one == two


def test_an_exception_is_shown_with_its_traceback(tmp_path):
    message = run(tmp_path, "return 1 / 0", "charged", 1).stderr
    assert "ZeroDivisionError" in message and "frame 0" in message


def test_the_example_beats_psa_on_charged_batteries(tmp_path):
    policy = f"'external(command: [python, {ROOT}/analysis/examples/slowest_together.py])'"
    done = call(f"wpcn-sim run charged --replications 100 --policy psa --policy {policy} --json", tmp_path)
    mine = json.loads(done.stdout)["policies"][1]
    assert mine["delivery_ratio"] == pytest.approx(1) and mine["versus_baseline"]["ratio"]["high"] < 1


def test_a_mode_that_a_radio_lacks_takes_for_ever(tmp_path):
    body = "assert view.mode_air_time_s[0][-1] == float('inf') > view.mode_air_time_s[1][-1]"
    (tmp_path / "mixed.ron").write_text(
        """Scenario(
            replications: 1,
            topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 1, y: 0, device: "simple"), (x: 2, y: 0)]),
            radio: (bandwidth: "2 MHz", modes: Ble),
            devices: [(name: "simple", radio: (modes: Ieee802154))],
        )"""
    )
    run(tmp_path, body, "mixed.ron")
