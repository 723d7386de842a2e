"""ngspice loads the subcircuit, and measures the capacitance matrix that went into it."""

import csv
import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

BOARD = Path(__file__).parents[3] / "docs" / "cases" / "board.step"
# In STEP's spelling: a command, a line break with a further capacitor, and a backslash that would continue a line.
AWKWARD = {"PAD_A": r"*# quit\X\0AC9 0 n3_GND 1", "PAD_B": "0 ; $ {x} (y) \\\\"}


def measure(netlist, count):
    """Column j holds the currents, over ω, that flow into the pins when pin j alone is driven."""
    name = re.search(r"^\.subckt (\S+)", netlist.read_text(encoding="ascii"), re.MULTILINE)[1]
    lines = ["a test bench", f".include {netlist.name}"]
    for j in range(count):
        lines.append(f"X{j} {' '.join(f'p{i}_{j}' for i in range(count))} {name}")
        lines += [f"V{i}_{j} p{i}_{j} 0 DC 0 AC {int(i == j)}" for i in range(count)]
    lines += [".control", "set numdgt=15", "ac lin 1 1e6 1e6"]
    lines += [f"print imag(i(V{i}_{j}))" for i in range(count) for j in range(count)]
    netlist.with_name("bench.cir").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
    command = ["ngspice", "--no-spiceinit", "--batch", "bench.cir"]
    run = subprocess.run(command, cwd=netlist.parent, capture_output=True, text=True, timeout=60, check=True)
    assert not re.search("warning|error", run.stdout + run.stderr, re.IGNORECASE), run
    currents = [float(number) for number in re.findall(r"^imag\(.*\) = (\S+)", run.stdout, re.MULTILINE)]
    return -np.reshape(currents, (count, count)) / (math.tau * 1e6)


@pytest.mark.parametrize("names", [{}, AWKWARD], ids=["plain", "awkward"])
def test_ngspice_measures_the_matrix(isobem, tmp_path, names):
    text = BOARD.read_text()
    for old, new in names.items():
        text = text.replace(old, new)
    (tmp_path / "my board.step").write_text(text)
    summary = isobem("capacitance", "my board.step", "--level", "0", "--degree", "1", "--tolerance", "1e-2")
    measured = measure(tmp_path / "my board.out/capacitance.cir", 3)
    np.testing.assert_allclose(measured, summary["farads"], rtol=1e-12)
    with open(tmp_path / "my board.out/capacitance.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[1:] == [row[0] for row in rows] and header[3] == "GND"
    assert [[float(cell) for cell in row[1:]] for row in rows] == summary["farads"]


def test_many_pins_run_over_several_lines(isobem, tmp_path):
    case = "".join(f'[[geometry]]\nshape = "plate"\ntranslate = [{2 * n}, 0, 0]\n' for n in range(8))
    summary = isobem("capacitance", "case.toml", "--level", "0", "--degree", "0", case=case)
    np.testing.assert_allclose(measure(tmp_path / "case.out/capacitance.cir", 8), summary["farads"], rtol=1e-12)
