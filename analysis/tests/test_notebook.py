"""A notebook with a real kernel, and the command on a real terminal."""

import json
import os
import pty
import subprocess

import nbformat
from nbclient import NotebookClient

CELLS = [
    "import wpcn_sim\nfrom wpcn_analysis import figures",
    'result = wpcn_sim.run("powercast", replications=3, frames=300, progress=False)\nresult',
    'wpcn_sim.run("interference", replications=2, vary={"seed": list(range(60))}, progress=False)',
    'figures.survival(result, "alive")',
    "figures.coverage(result)",
    "result.report()",
]


def test_results_are_small_and_figures_show_without_a_magic_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in CELLS])
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    shown = [cell.outputs[-1].data for cell in notebook.cells[1:]]
    verdict = json.loads(next(tmp_path.glob("results/powercast*/summary.json")).read_text())["verdict"]
    assert verdict[0][:60] in shown[0]["text/html"]
    assert "uptime" in shown[0]["text/html"]
    assert all(len(json.dumps(cell)) < 100_000 for cell in notebook.cells[1:3])
    assert all(data["image/png"].startswith("iVBOR") for data in shown[2:4])
    assert shown[4]["text/html"].startswith("<iframe")


def test_a_terminal_gets_the_verdict_and_one_table(tmp_path):
    reader, terminal = pty.openpty()
    command = ["wpcn-sim", "run", "lifetime", "--replications", "2", "--frames", "50"]
    subprocess.run(command, cwd=tmp_path, stdout=terminal, check=True, timeout=60)
    printed = os.read(reader, 100_000).decode()
    os.close(reader)
    os.close(terminal)
    assert "The deciding measures" in printed
    assert "Energy and service" not in printed
