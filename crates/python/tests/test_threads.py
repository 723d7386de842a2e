import signal
import threading

import pytest

import isobem

SPHERE = isobem.shape("sphere")


def test_an_exception_in_the_data_comes_back_unchanged():
    def data(x, n):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        isobem.Problem(SPHERE, isobem.dirichlet(data)).solve()
    with pytest.raises(KeyError, match="mine"):
        isobem.Space(SPHERE, 1, 1).load_vector(data)


def test_data_may_evaluate_another_solution():
    numerics = {"degree": 2, "level": 1, "tolerance": 1e-4}
    first = isobem.Problem(SPHERE, isobem.dirichlet(1)).solve(**numerics)
    wall = isobem.dirichlet(lambda x, n: first.evaluate(x))
    second = isobem.Problem(SPHERE.transformed(2), wall).solve(**numerics)
    assert second.evaluate([0, 0, 4]) == pytest.approx(0.25, rel=1e-3)


def test_another_thread_runs_during_a_solve_and_ctrl_c_ends_it():
    started, handled, waits = threading.Event(), threading.Event(), []

    def data(x, n):
        # The solve cannot end before the signal is handled, or this wait gives up.
        started.set()
        waits.append(handled.wait(20))
        handled.set()
        return 1

    def interrupt():
        started.wait()
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        isobem.Problem(SPHERE, isobem.dirichlet(data)).solve()
    assert not waits
    handled.set()
    signal.signal(signal.SIGINT, previous)
    assert isobem.capacitance(SPHERE).normalized[0, 0] == pytest.approx(1, rel=1e-6)
