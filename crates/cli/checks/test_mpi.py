"""Several ranks on this machine give the serial results. ISOBEM must be built with the feature `mpi`."""

import json
import os
import subprocess

import numpy as np
import pytest

# Shared memory and loopback only, and no spinning while more ranks than cores wait for each other.
OPEN_MPI = {
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
TOLERANCE = 1e-6

LAPLACE = f"""
geometry.shape = "fichera"
equation.kind = "laplace"
boundary = {{ patches = "all", dirichlet = "1/sqrt((x - 0.5)^2 + (y - 1)^2 + (z - 0.5)^2)" }}
numerics = {{ degree = 1, level = 3, tolerance = {TOLERANCE}, storage = "h2" }}
output = {{ points = [[3, 0, 0], [0, 4, 1], [1, 1, -2], [0.5, 0.5, 0.5], [0, 0, 2.01]], gradient = true }}
"""
HELMHOLTZ = f"""
geometry = [{{ shape = "cube" }}, {{ shape = "cube", translate = [4, 0, 0] }}]
equation = {{ kind = "helmholtz", wavenumber = 2 }}
boundary = [{{ body = 1, neumann = 0 }}, {{ body = 2, impedance = 800 }}]
incident.plane_wave = [1, 1, 0]
numerics = {{ degree = 2, level = 2, tolerance = {TOLERANCE}, storage = "h2" }}
output = {{ points = [[3, 0, 0], [0, 4, 1]], far_field = {{ plane = "xy", count = 7 }} }}
"""
ONE_PATCH = LAPLACE.replace("fichera", "plate").replace("level = 3", "level = 5")
SWEEP = HELMHOLTZ.replace("wavenumber = 2", "wavenumber = [0.5, 1, 2]").replace("level = 2", "level = 1")


@pytest.fixture
def mpirun(binary, tmp_path):
    """Runs one rank for each list of arguments."""

    def run(*ranks):
        command = ["mpirun", "--oversubscribe", "--bind-to", "none"]
        for arguments in ranks:
            command += ["-n", "1", binary, *arguments, "--json", "--threads", "1", ":"]
        environment = os.environ | OPEN_MPI
        return subprocess.run(
            command[:-1], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300, check=False
        )

    return run


def summary_of(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def assert_same_tables(serial, shared):
    tables = [table for table in (serial / "values.csv", serial / "far_field.csv") if table.exists()]
    assert tables and sorted(os.listdir(serial)) == sorted(os.listdir(shared))
    for table in tables:
        expected, found = (np.genfromtxt(path, delimiter=",", names=True) for path in (table, shared / table.name))
        for columns in (["re", "im"], [name for name in expected.dtype.names if name.startswith("grad")]):
            scale = max((abs(expected[name]).max() for name in columns), default=0)
            assert all(abs(found[name] - expected[name]).max() <= TOLERANCE * scale for name in columns)


def errors(result):
    return [line for line in result.stderr.splitlines() if line.startswith("error:")]


@pytest.mark.parametrize("case", [LAPLACE, HELMHOLTZ, ONE_PATCH], ids=["laplace", "helmholtz", "one patch"])
def test_ranks_share_one_problem(isobem, mpirun, tmp_path, case):
    serial = isobem("solve", "case.toml", case=case)
    assert serial["far_blocks"] > 0
    for ranks in (1, 2, 3, 4):
        summary = summary_of(mpirun(*[["solve", "case.toml", "--out", f"{ranks}.out"]] * ranks))
        assert summary["ranks"] == ranks and summary["communication"]["messages"] > summary["iterations"]
        assert_same_tables(tmp_path / "case.out", tmp_path / f"{ranks}.out")


def test_ranks_refine_to_a_tolerance_and_evaluate(isobem, mpirun, tmp_path):
    summary = summary_of(mpirun(*[["capacitance", "cube", "--tolerance", "1e-4"]] * 3))
    assert summary["normalized"][0][0] == pytest.approx(0.66067815, rel=1e-4)
    (tmp_path / "probes.csv").write_text("2,0,0\n0,0,-0.1\n")
    isobem("eval", "cube.out", "--points", "probes.csv")
    summary_of(mpirun(*[["eval", "cube.out", "--points", "probes.csv", "--out", "shared"]] * 3))
    assert_same_tables(tmp_path / "probes.out", tmp_path / "shared")


@pytest.mark.parametrize(("ranks", "ranks_each"), [(2, 1), (4, 4)])
def test_ranks_take_frequencies_or_share_too_few(isobem, mpirun, tmp_path, ranks, ranks_each):
    isobem("solve", "case.toml", case=SWEEP)
    summary = summary_of(mpirun(*[["solve", "case.toml", "--out", "shared"]] * ranks))
    assert [part["ranks"] for part in summary["frequencies"]] == [ranks_each] * 3
    assert_same_tables(tmp_path / "case.out", tmp_path / "shared")


def test_bad_input_is_told_once(mpirun, tmp_path):
    (tmp_path / "case.toml").write_text(LAPLACE.replace("dirichlet", "dirichelt"))
    result = mpirun(*[["solve", "case.toml"]] * 3)
    assert result.returncode == 2 and len(errors(result)) == 1 and "case.toml:4" in errors(result)[0]


def test_ranks_that_cannot_read_the_case_end_the_one_that_can(mpirun, tmp_path):
    (tmp_path / "case.toml").write_text(LAPLACE)
    result = mpirun(["solve", "case.toml"], ["solve", "gone.toml"], ["solve", "gone.toml"])
    assert result.returncode == 2 and len(errors(result)) == 1 and "cannot read gone.toml" in errors(result)[0]


def test_finished_frequencies_outlive_the_failure_of_a_rank(mpirun, tmp_path):
    (tmp_path / "case.toml").write_text(SWEEP.replace("[0.5, 1, 2]", "[0.5, 1, 1.5, 2]"))
    obstacle = tmp_path / "case.out/k2/.partial-values.csv"
    obstacle.mkdir(parents=True)
    result = mpirun(*[["solve", "case.toml"]] * 2)
    assert result.returncode == 1 and len(errors(result)) == 1 and "cannot write" in errors(result)[0]
    obstacle.rmdir()
    resumed = [part["resumed"] for part in summary_of(mpirun(*[["solve", "case.toml"]] * 2))["frequencies"]]
    assert resumed[1] and not resumed[3]
