import re
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]


def run(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks, names = re.findall(r"```python\n(.*?)```", text, re.DOTALL), {}
    for block in blocks:
        exec(block, names)
    return blocks, names


def test_the_examples_of_the_manual_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks, names = run("python.md")
    assert len(blocks[0].splitlines()) <= 10
    centre = names["space"].potential("single_layer", names["density"], [0, 0, 0.5])
    assert centre == pytest.approx(0.5, rel=1e-5)


def test_the_hull_of_the_tutorial_is_loudest_from_the_side():
    _, names = run("tutorials/hull.md")
    assert names["hull"].volume == pytest.approx(np.pi * (16 / 3 + 56 + 16 / 3))
    assert names["degrees"][names["strength"].argmax()] == 90
