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


def test_the_capacitance_tutorial_runs(binary, tmp_path):
    page = (CASES.parent / "tutorials/capacitance.md").read_text(encoding="utf-8")
    (tmp_path / "docs").symlink_to(CASES.parent)
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    environment = os.environ | {"PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    summary = json.loads((tmp_path / "bracket.out/summary.json").read_text())
    assert f"{1e12 * summary['farads'][0][0]:.2f} pF" in page
    far = np.genfromtxt(tmp_path / "probes.out/values.csv", delimiter=",", names=True)[-1]
    assert far["re"] == pytest.approx(summary["normalized"][0][0], rel=0.05)
