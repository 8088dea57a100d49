import re

import h5py
import numpy as np
import pytest
from conftest import ROOT, altered, call, simulate

from wpcn_analysis import AuditError, audit_trace, open_trace

SHORTER = {"lifetime": 500, "stale": 100, "outage": 1800, "bursty": 200, "indoor": 1000}
SHORTER |= {"powercast": 700, "powercast-measured": 700}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "scenarios").glob("*.ron")))
def test_every_bundled_scenario_passes(tmp_path, name):
    size = f"--replications 1 --frames {SHORTER[name]}" if name in SHORTER else "--replications 10"
    out = simulate(f"{name} {size}", tmp_path / "out")
    lines = call(f"python -m wpcn_analysis audit {out}", tmp_path).stdout.splitlines()
    assert lines and all(re.search(r"passes: [1-9]\d* transmissions", line) for line in lines)


@pytest.mark.parametrize(
    "harvester", ["None", "Linear(0.5, 2uW, 1uW)", "Table([(2uW, 1uW), (9uW, 3uW)], HoldEfficiency, Zero)"]
)
def test_other_harvesters_and_policies_pass(tmp_path, harvester):
    policies = "--policy optimal --policy 'search(rate: Constant)' --set radio.interference_scale=50"
    out = simulate(
        f"{ROOT}/tests/data/eventful.ron {policies} --set 'harvester={harvester}'", tmp_path / "out"
    )
    assert audit_trace(out).frames == 6 * 30 * 2


def test_a_death_in_mid_slot_passes_and_replays(tmp_path):
    (tmp_path / "reckless.py").write_text(
        "from wpcn_analysis import Policy, Slot, serve\n"
        "class Reckless(Policy):\n"
        "    def decide(self, view):\n"
        "        if view.pending and view.now_s < 0.005:\n"
        "            return Slot({view.pending[0]: view.max_power_w}, 0.001)\n"
        "serve(Reckless)\n"
    )
    policy = "--policy 'external(command: [python, reckless.py])'"
    out = simulate(f"{ROOT}/tests/data/eventful.ron {policy} --set battery.initial=0.3uJ", tmp_path / "out")
    with open_trace(out) as trace:
        assert len(trace.table("transmissions").query("duration_s < slot_duration_s")) > 10
    assert audit_trace(out).replications == 6
    call(f"wpcn-sim replay {out}", tmp_path)


def test_mixed_hardware_passes_and_a_changed_leak_or_ambient_power_does_not(tmp_path):
    out = simulate(f"{ROOT}/tests/data/mixed.ron", tmp_path / "out")
    assert audit_trace(out).transmissions > 1000
    for column, cause in [("ledger/leaked_j", "leaked_j"), ("channels/ambient_w", "harvest_w")]:

        def change(file, column=column):
            file[column][0] *= 1 + 1e-5

        path = altered(out / "trace.h5", tmp_path, change)
        with pytest.raises(AuditError, match=cause):
            audit_trace(path)
        call(f"wpcn-sim replay {path}", tmp_path, 1)


HALF = ["psa", "crsa", "mcns", "search", "frugal", "adaptive", "max-age", "htt"]


@pytest.mark.parametrize("scenario", ["mixed", "eventful"])
@pytest.mark.parametrize(
    "options",
    [
        "--set radio.duplex=Half " + " ".join(f"--policy {name}" for name in HALF),
        "--set traffic.arrivals=Saturated --set traffic.undelivered=Drop --policy throughput "
        "--policy 'throughput(objective: MaxMin)' --policy 'throughput(duplex: Half)' --replications 2",
    ],
)
def test_half_duplex_and_saturated_traffic_pass_and_replay(tmp_path, scenario, options):
    out = simulate(f"{ROOT}/tests/data/{scenario}.ron {options}", tmp_path / "out")
    assert audit_trace(out).transmissions > 100
    call(f"wpcn-sim replay {out}", tmp_path)


def first_sender(file):
    """A transmission of run 0 after the first frames: its row, frame and user."""
    sent = file["transmissions"]
    row = np.flatnonzero((sent["run"][:] == 0) & (sent["frame"][:] > 2) & (sent["delivered"][:] == 1))[0]
    return row, sent["frame"][row], sent["user"][row]


@pytest.mark.parametrize(
    "column",
    [
        "transmissions/power_w",
        "transmissions/sinr",
        "transmissions/bits",
        "channels/uplink",
        "channels/downlink",
        "energy/battery_j",
        "energy/harvest_w",
        "ledger/final_j",
    ],
)
def test_one_value_altered_by_a_millionth_fails_the_audit_and_the_replay(eventful, tmp_path, column):
    place = []

    def change(file):
        row, frame, user = first_sender(file)
        index = {
            "transmissions": row,
            "channels": (frame, user, file["users/cell"][user]),
            "energy": (4 * frame, user),
            "ledger": user,
        }[column.split("/")[0]]
        file[column][index] *= 1 - 1e-6
        place.extend(["run 0", f"user {user}", *([] if column.startswith("ledger") else [f"frame {frame}"])])

    path = altered(eventful / "trace.h5", tmp_path, change)
    for line in (f"python -m wpcn_analysis audit {path}", f"wpcn-sim replay {path}"):
        message = call(line, tmp_path, 1).stderr
        assert all(part in message for part in place) and len(re.findall(r"\d\.\d", message)) >= 1, message


def test_a_hidden_death_and_a_false_delivery_are_caught(eventful, tmp_path):
    def hide_death(file):
        file["events/kind"][np.flatnonzero(file["events/kind"][:] == 5)[0]] = 4

    def claim_delivery(file):
        file["transmissions/delivered"][np.flatnonzero(file["transmissions/delivered"][:] == 0)[0]] = 1

    for change, cause in [(hide_death, "energy that it does not have"), (claim_delivery, "delivered is 1")]:
        path = altered(eventful / "trace.h5", tmp_path, change)
        with pytest.raises(AuditError, match=cause):
            audit_trace(path)
        call(f"wpcn-sim replay {path}", tmp_path, 1)


@pytest.mark.parametrize("cause", range(6))
def test_a_miss_with_another_cause_is_caught(tmp_path, cause):
    crowded = "--set traffic.demand=60kbit --set battery.initial=3uJ"
    crowded += " --set channel.shadowing=12dB --set knowledge.delay="
    out = simulate(f"lifetime --replications 1 --frames 300 {crowded}{int(cause == 4)}", tmp_path / "out")
    assert audit_trace(out).frames == 1500

    def change(file):
        causes = file["misses/cause"][:]
        file["misses/cause"][np.flatnonzero(causes == cause)[0]] = {2: 3, 3: 5, 5: 3}.get(cause, 2)

    with pytest.raises(AuditError, match="the cause of its miss"):
        audit_trace(altered(out / "trace.h5", tmp_path, change))


def test_each_frame_of_a_thin_trace_is_checked(tmp_path):
    out = simulate(f"{ROOT}/tests/data/eventful.ron --trace every:7", tmp_path / "out")
    assert (audit_trace(out).frames, audit_trace(out).frame_step) == (6 * 5 * 4, 7)

    def change(file):
        file["transmissions/sinr"][-1] *= 1.001

    with pytest.raises(AuditError, match="frame 28, .* sinr"):
        audit_trace(altered(out / "trace.h5", tmp_path, change))


@pytest.mark.parametrize("duplex", ["Full", "Half"])
def test_contention_passes_and_a_collision_is_told_from_a_weak_signal(tmp_path, duplex):
    policies = (
        "--policy aloha --policy aloha(slots:2,send_at:50%) --policy fixed-power(send_at:50%) --policy psa"
    )
    options = f"--set radio.duplex={duplex} --set radio.sinr_threshold=20dB --set traffic.demand=100bit"
    out = simulate(f"{ROOT}/tests/data/walking.ron {policies} {options}", tmp_path / "out")
    assert audit_trace(out).replications == 5
    with h5py.File(out / "trace.h5", "r+") as file:
        assert file.attrs["format_version"] == 3
        causes = file["misses/cause"][:]
        assert {4, 6} <= set(causes)
        file["misses/cause"][np.flatnonzero(causes == 6)[0]] = 4
    with pytest.raises(AuditError, match="the model gives collided"):
        audit_trace(out)
