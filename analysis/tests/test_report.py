"""report.html in headless Chromium. Set CHROMIUM if it is not on PATH."""

import json
import os
import shutil

import numpy as np
import pytest
from conftest import EVENTFUL, ROOT, call, simulate
from playwright.sync_api import sync_playwright
from test_random_scenarios import scenario

from wpcn_analysis import open_trace

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "google-chrome"])), None
    )
    assert path, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def show(browser):
    """Opens a folder's report. The test fails on any console message, page error or request."""
    page, complaints = browser.new_page(viewport={"width": 1280, "height": 1000}), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.url.endswith("/report.html") or complaints.append(request.url))

    def show(folder):
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield show
    page.close()
    assert complaints == []


def traces(page, selector):
    return page.eval_on_selector(selector, "plot => plot.data")


def test_it_opens_with_the_answer_and_has_every_figure(show, eventful):
    page, summary = show(eventful), json.loads((eventful / "summary.json").read_text())
    assert page.locator("#verdict p").all_inner_texts() == summary["verdict"]
    assert page.locator("#tables table").first.bounding_box()["y"] < 400
    titles = " ".join(page.locator("#charts h3").all_inner_texts())
    for title in (
        "Schedule length",
        "Users alive",
        "first death",
        "Misses by cause",
        "energy went",
        "Cells and users",
    ):
        assert title in titles
    lines = page.eval_on_selector_all("#charts .js-plotly-plot", "plots => plots.flatMap(plot => plot.data)")
    assert len({line["line"]["color"] for line in lines if line.get("name") == "crsa"}) == 1


def test_the_viewer_shows_the_traces_own_frame_and_its_controls_work(show, eventful):
    page = show(eventful)
    label = page.locator("#viewer-frame option").all_inner_texts()[-1]
    replication, frame = (int(word.strip(",")) for word in label.split()[1:4:2])
    page.select_option("#viewer-frame", label=label)
    page.select_option("#viewer-policy", label="crsa")
    page.set_checked("#viewer-log", True)
    assert page.eval_on_selector("#timeline", "plot => plot.layout.xaxis.type") == "log"
    page.set_checked("#viewer-log", False)
    with open_trace(eventful) as trace:
        sent = trace.select("transmissions", replication, frame).query("policy == 'crsa'")
        ends_j = trace.select("energy", replication, frame + 1).query("policy == 'crsa'")["battery_j"]
        places = trace.select("positions", replication, frame).set_index("user")
    bars = [trace for trace in traces(page, "#timeline") if trace.get("type") == "bar"]
    assert len(bars) == 4 and bars[1]["x"] == pytest.approx(list(1e3 * sent["duration_s"]), rel=1e-4)
    # Each battery curve is worked out in the page, and must end where the next frame starts.
    curves = traces(page, "#timeline")[-1]["y"]
    ends = [curves[at - 1] for at, level in enumerate(curves) if level is None]
    assert [end / max(ends) for end in ends] == pytest.approx(list(ends_j / ends_j.max()), abs=1e-2)

    last = sent["slot"].max()
    page.locator("#viewer-slot").fill(str(last))
    senders = sent[sent["slot"] == last]["user"]
    assert traces(page, "#stage-map")[-1]["x"] == pytest.approx(list(places.loc[senders, "x_m"]), rel=1e-5)

    bar = page.locator("#timeline .subplot.xy3 .bars .point path").first
    bar.scroll_into_view_if_needed()
    box = bar.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    tip = page.wait_for_selector("#timeline .hovertext").text_content()
    assert all(word in tip for word in (f"user {sent['user'].iloc[0]}", "power", "SINR", "bits"))
    assert "crsa, slot 0" in page.inner_text("#stage-caption")


def test_the_viewers_batteries_follow_half_duplex(show, tmp_path):
    out = simulate(f"{EVENTFUL} --policy 'mpa(duplex: Half)' --replications 1", tmp_path / "out")
    page = show(out)
    label = page.locator("#viewer-frame option").all_inner_texts()[1]
    page.select_option("#viewer-frame", label=label)
    page.set_checked("#viewer-log", False)
    with open_trace(out) as trace:
        ends_j = trace.select("energy", 0, int(label.split()[3]) + 1)["battery_j"]
    curves = traces(page, "#timeline")[-1]["y"]
    ends = [curves[at - 1] for at, level in enumerate(curves) if level is None]
    assert [end / max(ends) for end in ends] == pytest.approx(list(ends_j / ends_j.max()), abs=1e-4)


def test_a_sweep_has_curves_with_bands_and_its_controls_work(show, sweep):
    page, first = show(sweep), "#sweep-charts .js-plotly-plot"
    assert page.locator(first).first.bounding_box()["y"] < page.locator("#tables").bounding_box()["y"]
    before = traces(page, first)
    assert before[2]["x"] == [0.1, 1, 10] and before[1]["fill"] == "tonexty"
    page.select_option("#sweep-held-1", index=1)
    assert traces(page, first)[2]["y"] != before[2]["y"]
    page.select_option("#sweep-along", label="channel.fading")
    assert traces(page, first)[2]["x"] == ["Rayleigh", "Rician(k_factor: 2)"]
    before = traces(page, "#charts .js-plotly-plot")
    page.select_option("#detail-point", index=5)
    assert traces(page, "#charts .js-plotly-plot") != before


def test_a_sweep_of_chargers_leaves_out_lengths_that_are_all_the_same(show, tmp_path):
    study = "on-demand --replications 2 --frames 50 --trace off --vary radio.phase_error=0deg,30deg"
    titles = show(simulate(study, tmp_path / "out")).locator("#sweep-charts h3").all_inner_texts()
    assert "Radiated power" in titles and not any("length" in title.lower() for title in titles)


def test_a_figure_that_only_one_point_of_a_sweep_has_gets_no_chart(show, tmp_path):
    study = "lifetime --policy psa --replications 1 --frames 20 --set harvester=None --set traffic.demand=0"
    for idle, has_chart in {"0W,1W": False, "0W,1W,2W": True}.items():
        page = show(simulate(f"{study} --vary consumption.idle={idle} --force", tmp_path / "out"))
        titles = page.locator("#sweep-charts h3").all_inner_texts()
        assert ("Median time to the first death" in titles) == has_chart


def test_the_charge_over_a_run_keeps_its_minima(show, tmp_path):
    out = simulate(f"{ROOT}/tests/data/mixed.ron --frames 1000 --replications 2", tmp_path / "out")
    page = show(out)
    page.select_option("#lives-policy", label="mpa")
    assert page.locator("#lives-charts h3").count() == 4
    with open_trace(out) as trace:
        energy = trace.select("energy", 0).query("policy == 'mpa' and user == 0")
    charges = traces(page, "#lives-charts figure:nth-child(2) .js-plotly-plot")
    (lows,) = (line["y"] for line in charges if line.get("name") == "user 0")
    openings = 1e6 * energy.groupby(energy["frame"] // round(1000 / len(lows)))["battery_j"].min()
    assert (lows <= openings + 1e-6).all() and (lows < openings - 1e-3).any()
    assert min(lows) == pytest.approx(openings.min())


def test_a_few_users_harvest_is_drawn_above_their_charge(show, tmp_path):
    study = "lifetime --policy psa --frames 960 --replications 1 --set channel.correlation=Jakes(0.05Hz)"
    out = simulate(study, tmp_path / "out")
    page = show(out)
    plot = "#lives-charts figure:first-child .js-plotly-plot"
    layout = page.eval_on_selector(plot, "plot => plot.layout")
    assert layout["yaxis2"]["domain"][0] > layout["yaxis"]["domain"][1]
    unit_w = {"harvest (µW)": 1e-6, "harvest (mW)": 1e-3}[layout["yaxis2"]["title"]["text"]]
    lines = {(line.get("name"), line["yaxis"]): line["y"] for line in traces(page, plot)}
    assert lines["idle draw", "y2"][0] * unit_w == pytest.approx(0.5e-6)
    names = [name for name, axis in lines if name and axis == "y"]
    assert len(names) == 3
    with open_trace(out) as trace:
        energy = trace.select("energy", 0)
    floor = 10 ** (layout["yaxis2"]["range"][0] + 0.05)
    for name in names:
        own = energy.query(f"user == {name.split()[1]}")
        means = own.groupby(own["frame"] // 4)["harvest_w"].mean() / unit_w
        assert lines[name, "y2"] == pytest.approx(means.clip(lower=floor).tolist(), rel=1e-4)


def test_the_power_chart_and_the_viewers_beam_show_the_charging(show, tmp_path):
    site = "--set topology=Explicit(haps:[(x:0,y:0)],users:[(x:4,y:3)]) --set channel.fading=None"
    charged = "--policy psa(charger:OnDemand) --set battery.initial=45uJ"
    out = simulate(f"on-demand {site} {charged} --replications 1 --frames 60", tmp_path / "out")
    page = show(out)
    with open_trace(out) as trace:
        powers_w = trace.table("charging").query("antenna == 0")["hap_power_w"]
    (line,) = traces(page, "figure:has(h3:text-is('Radiated power')) .js-plotly-plot")
    assert powers_w.nunique() > 1 and line["y"][:60] == pytest.approx(list(powers_w), rel=1e-4)
    (beam,) = (line for line in traces(page, "#stage-map") if line.get("name") == "beam")
    tip = np.argmax(np.hypot(beam["x"], beam["y"]))
    assert beam["y"][tip] / np.hypot(beam["x"][tip], beam["y"][tip]) == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize("kit", ["powercast", "powercast-measured"])
def test_a_kit_has_a_coverage_map_and_its_viewer_shows_volts(show, tmp_path, kit):
    out = simulate(f"{kit} --policy psa --replications 1 --frames 40 --trace full", tmp_path / "out")
    page = show(out)
    assert "Where a sensor can live" in page.locator("#charts h3").all_inner_texts()
    assert "cell" not in page.inner_text("header")
    names = {line.get("name") for line in traces(page, "#stage-map")}
    assert {"beacon", "receiver"} <= names
    assert not page.eval_on_selector("#stage-map", "plot => plot.layout.shapes ?? []")
    label = page.locator("#viewer-frame option").all_inner_texts()[1]
    page.select_option("#viewer-frame", label=label)
    frame = int(label.split()[3])
    page.set_checked("#viewer-log", False)
    with open_trace(out) as trace:
        levels_j = trace.select("energy", 0, frame + 1)["battery_j"]
    curves = traces(page, "#timeline")[-1]["y"]
    ends_v = [curves[at - 1] for at, level in enumerate(curves) if level is None]
    assert ends_v == pytest.approx(list(np.sqrt(2 * levels_j / 0.05 + 1.02**2)), abs=2e-3)


def test_a_long_run_is_drawn_in_days(show, tmp_path):
    study = "powercast --policy psa --replications 1 --frames 120 --set frames.timing=Periodic(2h)"
    page = show(simulate(study, tmp_path / "out"))
    for title in ("Users alive", "Each user's voltage"):
        plot = f'figure:has(h3:text-is("{title}")) .js-plotly-plot'
        assert page.eval_on_selector(plot, "plot => plot.layout.xaxis.title.text") == "time (days)"
        assert max(line["x"][-1] or 0 for line in traces(page, plot)) == pytest.approx(10, abs=0.1)


def test_a_late_first_death_is_drawn_in_days(show, tmp_path):
    store = "--set harvester=None --set battery=(capacity:0.432J,initial:100%) --set consumption.idle=1uW"
    study = f"lifetime --policy psa --replications 1 --frames 10 --set frames.timing=Periodic(1d) {store}"
    page = show(simulate(f"{study} --set traffic.demand=0", tmp_path / "out"))
    plot = 'figure:has(h3:text-is("Time to the first death")) .js-plotly-plot'
    assert page.eval_on_selector(plot, "plot => plot.layout.xaxis.title.text") == "time (days)"
    assert traces(page, plot)[-1]["x"][1] == pytest.approx(5)


def test_where_nobody_dies_it_opens_with_the_lowest_voltage_which_is_that_after_a_packet(show, tmp_path):
    (tmp_path / "sensor.ron").write_text(
        """(
            replications: 1, policies: ["fixed-power"], harvester: None, ambient: (power: "1 mW"),
            topology: Explicit(haps: [(0, 0)], users: [(1, 0)]), channel: (fading: None, shadowing: "0 dB"),
            battery: (capacitor: (capacitance: "1 mF", max: "3 V", off: "2 V", initial: "3 V")),
            radio: (max_power: "1 mW"), consumption: (wake: "1.375 mJ"),
            frames: (count: 20, timing: Periodic("10 s")),
        )"""
    )
    page = show(simulate("sensor.ron", tmp_path / "out"))
    first = page.locator("#charts figure").first
    assert first.locator("h3").inner_text() == "The lowest voltage"
    # 1.375 mJ takes 1 mF from 3 V to 2.5 V, and the harvest pays for the rest.
    assert "The lowest is 2.5 V under fixed-power" in first.locator("figcaption").inner_text()
    assert traces(page, "#charts .js-plotly-plot")[-1]["y"] == [2, 2]


def test_a_size_across_a_sweep_is_a_curve(show, tmp_path):
    question = "--find battery.capacity=1uJ..1mJ --goal uptime>=50% --vary consumption.idle=1uW,2uW,4uW"
    idle = "--set harvester=None --set traffic.demand=0 --frames 100 --replications 6"
    call(f"wpcn-sim size lifetime --policy psa {idle} {question} --out out", tmp_path)
    (line,) = traces(show(tmp_path / "out"), "#sweep-charts .js-plotly-plot")
    assert line["y"] == pytest.approx([5e-6, 1e-5, 2e-5], rel=0.02)


def test_names_stay_text(show, tmp_path):
    name = "</script><img src=x onerror=alert(1)><b>%{x}&amp;"
    page = show(
        simulate(f"""{EVENTFUL} --set 'name={name}' --policy 'psa(label: "{name}")'""", tmp_path / "out")
    )
    assert page.inner_text("h1") == name and page.locator("img").count() == 0
    assert page.locator("#charts .legendtext").first.text_content() == name


@pytest.mark.parametrize(
    "options", ["--trace off", "--trace frames", "--set traffic.demand=0", "--stop-at-first-death"]
)
def test_sparse_results_still_show(show, tmp_path, options):
    page = show(simulate(f"{EVENTFUL} --replications 1 {options}", tmp_path / "out"))
    assert page.locator("#charts .js-plotly-plot").count() > 0
    assert page.is_visible("#viewer") == ("--trace" not in options)


@pytest.mark.parametrize("options", ["", "--trace every:3", "--vary radio.hap_power=1W,3W"])
def test_recorded_gains_without_positions_show_all_but_the_map(show, tmp_path, options):
    (tmp_path / "gains.csv").write_text("1e-5,2e-5\n3e-5,4e-5\n" * 5)
    study = "lifetime --set channel.recorded=gains.csv --set 'topology=Random(cells: 1, users_per_cell: 2)'"
    page = show(simulate(f"{study} --frames 10 --replications 1 {options}", tmp_path / "out"))
    titles = page.locator("#charts h3").all_inner_texts()
    assert "Schedule length" in titles and "Cells and users" not in titles and page.is_visible("#viewer")


@pytest.mark.parametrize("seed", range(12))
def test_the_report_of_a_random_scenario_is_drawn_without_an_error(show, tmp_path, seed):
    (tmp_path / "random.ron").write_text(scenario(seed))
    assert show(simulate("random.ron", tmp_path / "out")).is_visible("#viewer")
