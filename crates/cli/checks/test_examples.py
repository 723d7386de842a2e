"""The cases that the manual comes with."""

from pathlib import Path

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
