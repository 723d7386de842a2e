"""Headless Chromium draws each kind of report, and every control works without an error on the console."""

import base64
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-logging=stderr",
    "--window-size=700,900",
    "--virtual-time-budget=20000",
    "--dump-dom",
]
# In virtual time, frames come only with a screen.
TIMED_FRAMES = "<script>requestAnimationFrame = (draw) => setTimeout(() => draw(0), 1);</script>"

SCATTERING = """
geometry.shape = "sphere"
equation = { kind = "helmholtz", wavenumber = 2 }
boundary = { patches = "all", neumann = 0 }
incident.plane_wave = [1, 0, 0]
numerics.tolerance = 1e-2
[output]
points = [[3, 0, 0], [0, 0, 0]]
far_field = { plane = "xz", count = 90 }
slice = { plane = "xy", resolution = 30 }
"""


def browse(report):
    """What probe.js finds on the page. Any other line on the console is an error."""
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert browser, "put chromium on PATH, or set CHROMIUM"
    probe = Path(__file__).with_name("probe.js").read_text(encoding="utf-8")
    page = report.read_text(encoding="utf-8").replace("<body>", "<body>" + TIMED_FRAMES, 1)
    probed = report.with_name("probed.html")
    probed.write_text(page.replace("</body>", f"<script>{probe}</script></body>"), encoding="utf-8")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [browser, *FLAGS, f"--user-data-dir={report.parent / 'profile'}", *["--no-sandbox"] * is_root]
    log = subprocess.run([*command, probed.as_uri()], capture_output=True, text=True, timeout=300, check=True).stderr
    console = [line for line in log.splitlines() if ":CONSOLE" in line]
    assert len(console) == 1 and "FOUND" in console[0], console or log
    found = json.loads(base64.b64decode(re.search(r"FOUND ([\w+/=]+)", console[0])[1]))
    assert 0.1 < found["covered"] < 0.9 and found["colours"] > 20 and found["moved"] > 0.05
    assert found["requests"] == found["broken"] == 0
    assert not re.search(r"NaN|undefined|null|\[object", found["text"] + found["tip"])
    return found


def test_scattering(isobem, tmp_path):
    isobem("solve", "case.toml", case=SCATTERING)
    found = browse(tmp_path / "case.out/report.html")
    for words in ("Target strength", "Slice 1", "Convergence", "estimated error", "12.5664", "exp(−iωt)", "wrong side"):
        assert words in found["text"]
    assert "neumann = 0" in found["tip"] and found["curves"] == 3


def test_sweep_with_a_failed_frequency(isobem, tmp_path):
    case = SCATTERING.replace("wavenumber = 2", "frequency = [50, 100, 1e6]")
    isobem("solve", "case.toml", "--level", "1", "--degree", "2", case=case, status=1)
    found = browse(tmp_path / "case.out/report.html")
    for words in (
        "Sound pressure level",
        "Target strength map",
        "Radiated power",
        "100Hz",
        "1 of 3 frequencies failed",
    ):
        assert words in found["text"]


def test_a_radiator_in_water_opens_with_its_answer(isobem, tmp_path):
    case = """
        geometry.shape = "sphere"
        equation = { kind = "helmholtz", frequency = [100, 200, 400], sound_speed = 1500, density = 1000 }
        boundary = { faces = "all", velocity = "0.001*nx" }
        numerics = { degree = 2, level = 0, tolerance = 1e-3 }
        output.far_field = { plane = "xy", count = 24 }"""
    isobem("solve", "case.toml", case=case)
    text = browse(tmp_path / "case.out/report.html")["text"]
    order = ["re 1 µPa", "4.8 dB", "estimated error", "Directivity map", "Radiation impedance", "unknowns"]
    assert sorted(order, key=text.index) == order and "20 µPa" not in text


def test_the_names_of_conductors_stay_text(isobem, tmp_path):
    name = "</script><img src=x>"
    board = (Path(__file__).parents[3] / "docs/cases/board.step").read_text()
    (tmp_path / "board.step").write_text(board.replace("PAD_A", name))
    isobem("capacitance", "board.step", "--level", "0", "--degree", "1", "--tolerance", "1e-2")
    found = browse(tmp_path / "board.out/report.html")
    assert f"{name} to GND" in found["text"] and "on a sharp edge" in found["text"] and found["images"] == 0


def test_capacitance(isobem, tmp_path):
    isobem("capacitance", "torus", "--tolerance", "1e-5")
    assert "1.86384" in browse(tmp_path / "torus.out/report.html")["text"]


@pytest.mark.parametrize("volts", ["1e-12", "1e12"])
def test_extreme_values_inside_a_box(isobem, tmp_path, volts):
    case = f"""
        geometry.shape = "cube"
        equation = {{ kind = "laplace", domain = "interior" }}
        boundary = {{ patches = "all", dirichlet = "{volts}*(1 + x)" }}
        numerics = {{ degree = 3, level = 1 }}
        output.slice = {{ plane = "xz", resolution = 9 }}"""
    isobem("solve", "case.toml", case=case)
    assert volts.replace("1e", "1.5e").replace("-", "−") in browse(tmp_path / "case.out/report.html")["tip"]


def test_info_shows_faces_and_keeps_a_name_as_text(isobem, tmp_path):
    name = "<img src=x>&amp;<!--<script>"
    isobem("convert", "fichera", f"{name}.dat")
    isobem("info", f"{name}.dat", "--out", "info")
    found = browse(tmp_path / "info/report.html")
    assert name in found["text"] and found["images"] == 0
    assert re.match(r"face \d+ of body 1, area 1 m²", found["tip"])


def test_size_does_not_grow_with_the_mesh(isobem, tmp_path):
    isobem("capacitance", "sphere", "--degree", "0", "--level", "5", "--tolerance", "1e-2")
    assert (tmp_path / "sphere.out/report.html").stat().st_size < 400_000
