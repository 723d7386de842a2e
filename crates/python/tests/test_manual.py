import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def test_the_examples_of_the_manual_run(monkeypatch):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    blocks, names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    monkeypatch.chdir(ROOT)
    for block in blocks:
        exec(block, names)
    assert len(blocks[0].splitlines()) <= 10
    centre = names["space"].potential("single_layer", names["density"], [0, 0, 0.5])
    assert centre == pytest.approx(0.5, rel=1e-5)
