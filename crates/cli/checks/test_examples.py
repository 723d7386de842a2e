"""The cases that the manual comes with."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parents[3] / "docs" / "cases"
MAX_ERRORS = {"exact": 1e-5, "duct": 6.2426e-3}


@pytest.mark.parametrize("name", ["scattering", "exact", "duct", "loudspeaker", "electrodes"])
def test_example_solves_without_a_warning(isobem, name):
    summary = isobem("solve", CASES / f"{name}.toml")
    assert summary["converged"]
    assert not any(part["warnings"] for part in [summary, *summary.get("frequencies", [])])
    if name in MAX_ERRORS:
        assert summary["max_error"] < MAX_ERRORS[name]


def follow(tutorial, binary, folder):
    """Runs a page's commands, and returns the page. The case files that it shows must be the ones that ran."""
    page = (CASES.parent / "tutorials" / tutorial).read_text(encoding="utf-8")
    cases = [path.read_text(encoding="utf-8") for path in CASES.glob("*.toml")]
    assert all(block in cases for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    (folder / "docs").symlink_to(CASES.parent)
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    environment = os.environ | {"PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=folder, env=environment, check=True, timeout=600)
    return page


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def stated(page, pattern):
    return [float(number.replace("−", "-")) for number in re.search(pattern, page, re.DOTALL).groups()]


def test_the_loudspeaker_tutorial_runs(binary, tmp_path):
    page = follow("loudspeaker.md", binary, tmp_path)
    sweep, far = (table(tmp_path / "tweeter.out" / name) for name in ("sweep.csv", "far_field.csv"))
    found = [far["spl_db"].max(), *sweep["directivity_index"][[0, -1]]]
    assert found == pytest.approx(stated(page, r"rises to (\S+) dB.*from (\S+) to (\S+) dB"), abs=0.15)
    # The power that leaves the diaphragm arrives far away.
    assert 0.5 * 0.01**2 * sweep["radiation_impedance_re"] == pytest.approx(sweep["radiated_power"], rel=0.03)
    # At the lowest frequency it is a point source, whose volume flow gives its level.
    monopole = 1.21 * 250 * 0.01 * np.pi * 0.0125**2 / 2
    on_side = np.loadtxt(tmp_path / "tweeter.out/angle_90.frd", comments="*")
    assert on_side.shape == (9, 3) and on_side[0, 1] == pytest.approx(20 * np.log10(monopole / 2**0.5 / 20e-6), abs=1)


def test_the_target_strength_tutorial_runs(binary, tmp_path):
    page = follow("target-strength.md", binary, tmp_path)
    far = table(tmp_path / "sonar.out/far_field.csv")
    for angle, error in (90, 0.15), (0, 1):
        (found,) = far["ts_db"][(far["frequency"] == 4000) & (far["angle_deg"] == angle)]
        rule, computed = stated(page, rf", {angle}° \|.*?\| (\S+) dB \| (\S+) dB")
        assert found == pytest.approx(computed, abs=error) and found == pytest.approx(rule, abs=2.5)


def test_the_capacitance_tutorial_runs(binary, tmp_path):
    page = follow("capacitance.md", binary, tmp_path)
    board = json.loads((tmp_path / "board.out/summary.json").read_text())
    assert [-1e15 * board["farads"][0][1]] == pytest.approx(stated(page, r"(\S+) fF"), abs=0.15)
    assert ".subckt c_board " in (tmp_path / "board.out/capacitance.cir").read_text()
    summary = json.loads((tmp_path / "bracket.out/summary.json").read_text())
    assert f"{1e12 * summary['farads'][0][0]:.2f} pF" in page
    far = table(tmp_path / "probes.out/values.csv")[-1]
    assert far["re"] == pytest.approx(summary["normalized"][0][0], rel=0.05)
    pcb = json.loads((tmp_path / "pcb.out/summary.json").read_text())
    found = [1e15 * pcb["farads"][0][0], -1e15 * pcb["farads"][0][1]]
    assert found == pytest.approx(stated(page, r"fF to (\S+) fF, and the coupling of the pads to (\S+) fF"), abs=3)
