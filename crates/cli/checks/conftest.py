"""Checks of the program that need more than Rust. ISOBEM is the path of the binary."""

import json
import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def binary():
    if "ISOBEM" not in os.environ:
        pytest.fail("set ISOBEM to the path of the isobem binary")
    return Path(os.environ["ISOBEM"]).resolve(strict=True)


@pytest.fixture
def isobem(binary, tmp_path):
    """Runs the program in the test's folder, and returns what --json prints."""

    def run(*arguments, case=None, status=0):
        if case is not None:
            (tmp_path / "case.toml").write_text(case, encoding="utf-8")
        command = [binary, *arguments, "--json", "--threads", "2"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
        assert result.returncode == status, result.stderr
        return json.loads(result.stdout)

    return run
