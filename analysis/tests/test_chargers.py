import json
import runpy

import gymnasium
import h5py
import numpy as np
import pytest
from conftest import ROOT, altered, call, simulate
from gymnasium.utils.env_checker import check_env
from scipy.io import savemat

import wpcn_sim
from wpcn_analysis import AuditError, audit_trace, open_trace

EXAMPLE = ROOT / "analysis" / "examples" / "emptiest_first.py"
# A child's peak memory includes its parent's, so a small parent starts it.
PEAK_KB = "import os, sys; print(os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2][2])"
SHORT = {"replications": 2, "frames": 60, "set": {"battery.initial": "49 uJ"}}


def test_a_python_charger_gives_the_same_in_process_and_through_the_pipe(tmp_path):
    charger = runpy.run_path(str(EXAMPLE))["EmptiestFirst"]
    piped = f'psa(charger: External(command: [python, "{EXAMPLE}"]))'
    policies = ["psa(charger: EmptiestFirst)", piped]
    result = wpcn_sim.run("on-demand", chargers=[charger], policies=policies, out=tmp_path / "out", **SHORT)
    own, other = result.json["policies"]
    assert own["energy_j"] == other["energy_j"]
    assert 0 < own["radiated_w"]["value"] == other["radiated_w"]["value"] < 12
    assert audit_trace(tmp_path / "out").replications == 1


@pytest.mark.parametrize(
    ("charge", "error", "cause"),
    [
        (lambda view: 2 * view.limit_w, wpcn_sim.SimulationError, "power above the limit"),
        (lambda view: [1], wpcn_sim.SimulationError, "one for each HAP"),
        (lambda view: (view.limit_w, view.channel[0]), ValueError, r"Charging\(powers, beams\)"),
        (lambda view: view.channel[0], ValueError, r"Charging\(powers, beams\)"),
        (lambda view: view.gain[:4], ValueError, r"shape \(4, 4\)"),
        (lambda view: wpcn_sim.Charging(view.limit_w, view.beam_toward(0, 0)), ValueError, "one beam"),
        (lambda view: wpcn_sim.Charging(1j * view.limit_w), ValueError, "finite numbers"),
        (lambda view: None, ValueError, "finite numbers"),
        (lambda view: wpcn_sim.Charging(view.limit_w, np.ones((4, 4))), wpcn_sim.SimulationError, "unit"),
    ],
)
def test_a_bad_answer_names_its_fault(tmp_path, charge, error, cause):
    with pytest.raises(error, match=cause):
        wpcn_sim.run(
            "on-demand", chargers={"Bad": charge}, policies="psa(charger: Bad)", out=tmp_path, **SHORT
        )


class Steady(wpcn_sim.Charger):
    def __init__(self, power_w):
        self.power_w = power_w

    def charge(self, view):
        return [self.power_w] * 4


def test_chargers_with_parameters_are_swept_by_name_and_none_is_dropped_in_silence(tmp_path):
    study = {"policies": ["psa"], "out": tmp_path / "out", "force": True, **SHORT}
    chargers = {"low": Steady(1), "high": Steady(2)}
    result = wpcn_sim.run("lifetime", chargers=chargers, vary={"radio.charger": list(chargers)}, **study)
    assert list(result.summary["radiated_w"]) == pytest.approx([4, 8])
    with pytest.raises(wpcn_sim.InputError, match="two chargers have the name `Steady`"):
        wpcn_sim.run("lifetime", chargers=list(chargers.values()), **study)
    with pytest.warns(UserWarning, match="`Steady` is not used"):
        wpcn_sim.run("lifetime", chargers=[Steady(1)], **study)
    with pytest.warns(UserWarning, match="`Steady` is not used"):
        wpcn_sim.run(tmp_path / "out/scenario.ron", chargers=[Steady(1)], out=tmp_path / "again")
    with pytest.raises(wpcn_sim.InputError, match="name `Constant`, counting the built-in"):
        wpcn_sim.run("lifetime", chargers={"Constant": Steady(1)}, **study)
    with pytest.raises(wpcn_sim.InputError, match=r"psa\(charger: Steady\)"):
        wpcn_sim.run("lifetime", chargers=[Steady(1)], **{**study, "policies": ["Steady"]})


def test_an_agent_that_sets_powers_does_in_a_study_what_it_did_in_its_environment(tmp_path):
    def act(observation):
        charges = observation[:-4].reshape(4, 5, len(wpcn_sim.POWER_FEATURES))[:, :, 0]
        return np.where(charges.min(axis=1) < 0.99, 10, 2)

    options = {"step": "power", "scheduler": "adaptive"}
    env = gymnasium.make("Wpcn-v0", reward="radiated", frames=80, **options)
    check_env(env.unwrapped)
    observation, _ = env.reset(seed=1)
    radiated_j = rewards = 0
    for _ in range(80):
        observation, reward, _, truncated, info = env.step(act(observation))
        radiated_j += info["radiated_j"]
        rewards += reward
    agent = wpcn_sim.Agent(act, **options)
    result = wpcn_sim.run("lifetime", policies=[agent], replications=1, frames=80, seed=1, out=tmp_path)
    power_w = result.json["policies"][0]["radiated_w"]["value"]
    assert truncated
    assert 2.4 < power_w < 12
    assert radiated_j / 8 == pytest.approx(power_w)
    assert rewards / 80 == pytest.approx(-power_w / 12)


def save_npz(path, gains):
    np.savez(path, H=np.asfortranarray(gains))


def save_h5(path, gains):
    with h5py.File(path, "w") as file:
        file["H"] = gains
        file["uplink"] = np.full(gains.shape[:3], 1e-5)


def save_mat(path, gains):
    savemat(path, {"H": gains}, do_compression=True)


def save_mat_73(path, gains):
    stored = np.rec.fromarrays([gains.real.T, gains.imag.T], names="real,imag")
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.ascontiguousarray(stored)
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    ("name", "save"), [("h.npz", save_npz), ("h.h5", save_h5), ("h.mat", save_mat), ("h73.mat", save_mat_73)]
)
def test_recorded_complex_channels_reach_the_trace_and_a_replay(tmp_path, name, save):
    gains = np.random.default_rng(1).normal(0, 1e-3, (30, 6, 2, 3, 2)) @ [1, 1j]
    save(tmp_path / name, gains)
    recorded = f"--set channel.recorded=(file:{name},antennas:H) --set radio.charger=OnDemand"
    small = "--set topology.cells=2 --set topology.users_per_cell=3 --set battery.initial=10uJ"
    out = simulate(f"lifetime --replications 1 --frames 30 {recorded} {small}", tmp_path / "out")
    (tmp_path / name).unlink()
    call("wpcn-sim replay out --policy psa --out again", tmp_path)
    for folder in (out, tmp_path / "again"):
        with open_trace(folder) as trace:
            arrays = trace.arrays("arrays")
            assert trace.table("charging")["beam_imaginary"].any()
        found = (arrays["real"] + 1j * arrays["imaginary"]).reshape(30, 3, 6, 2)
        assert np.array_equal(found.transpose(0, 2, 3, 1), gains)
        assert audit_trace(folder).replications == 1


@pytest.fixture(scope="module")
def beams(tmp_path_factory):
    options = "--replications 1 --frames 40 --set battery.initial=20uJ --set radio.phase_error=20deg"
    return simulate(f"on-demand {options}", tmp_path_factory.mktemp("beams") / "out")


@pytest.mark.parametrize(
    "column", ["charging/hap_power_w", "charging/beam_real", "arrays/phase_error", "frames/radiated_j"]
)
def test_the_auditor_and_a_replay_notice_a_changed_charging(beams, tmp_path, column):
    def shrink(file):
        file[column][...] = 0.9 * file[column][...]

    assert audit_trace(beams).frames == 120
    path = altered(beams / "trace.h5", tmp_path, shrink)
    with pytest.raises(AuditError):
        audit_trace(path)
    assert "differs" in call(f"wpcn-sim replay {path}", tmp_path, 1).stderr


def test_the_mean_power_is_that_of_the_trace(beams):
    with open_trace(beams) as trace:
        rows = trace.table("charging")
    means_w = rows[rows.antenna == 0].groupby("policy", observed=True).hap_power_w.sum() / 40
    for policy in json.loads((beams / "summary.json").read_text())["policies"]:
        assert policy["radiated_w"]["value"] == pytest.approx(means_w[policy["name"]])


def test_the_estimate_of_memory_follows_the_antennas(tmp_path):
    study = (
        "interference --policy mpa --replications 1 --trace off --set channel.correlation=Coefficient(0.5) "
        "--set topology=Random(cells:60,users_per_cell:10,area_radius:300)"
    )

    def estimated_and_used(antennas):
        options = f"{study} --set radio.antennas={antennas}"
        estimate = json.loads(call(f"wpcn-sim check {options} --json", tmp_path).stdout)["memory_bytes"]
        used_kb = call(f"python -S -c '{PEAK_KB}' wpcn-sim run {options}", tmp_path).stdout.split()[-1]
        return np.array([estimate, 1024 * int(used_kb)])

    estimated, used = estimated_and_used(64) - estimated_and_used(1)
    assert 0.6 * estimated < used < 1.1 * estimated
