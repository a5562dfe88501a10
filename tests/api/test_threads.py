"""Arrays on several threads, and models on the user's."""

import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.threads import CHUNK, in_chunks
from support.equilibrium_checks import assert_same, fluid

Z = [0.5, 0.5]


def test_the_number_of_threads_changes_nothing(monkeypatch):
    gas, results = fluid("methane", "butane"), []
    for threads in ("1", "3"):
        monkeypatch.setenv("ISOCHOR_THREADS", threads)
        results.append(ic.flash(gas, T=Q(np.linspace(200, 450, 1000), "K"), p="30 bar", z=Z))
    assert np.array_equal(*(batch.fractions.filled(0) for batch in results))
    assert_same(results[1][700], ic.flash(gas, T=results[1].T[700], p="30 bar", z=Z))


def test_an_error_on_any_thread_is_raised_and_stops_the_rest(monkeypatch):
    monkeypatch.setenv("ISOCHOR_THREADS", "3")
    begun = []

    def work(chunk):
        begun.append(chunk)
        if chunk.start == 2 * CHUNK:
            raise KeyError("this chunk")
        time.sleep(0.01)

    with pytest.raises(KeyError, match="this chunk"):
        in_chunks(work, 1000 * CHUNK)
    assert len(begun) < 1000


def test_chunks_within_chunks_do_not_wait_for_each_other(monkeypatch):
    monkeypatch.setenv("ISOCHOR_THREADS", "2")
    starts = in_chunks(lambda outer: in_chunks(lambda inner: outer.start + inner.start, 2 * CHUNK), 3 * CHUNK)
    assert starts == [[k * CHUNK, (k + 1) * CHUNK] for k in range(3)]


def _vapor_pressures():
    return ic.saturation(fluid("propane"), T=Q(np.linspace(200, 350, 1000), "K")).p.m


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_arrays_work_after_a_fork(monkeypatch):
    monkeypatch.setenv("ISOCHOR_THREADS", "2")
    expected = _vapor_pressures()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(_vapor_pressures).get(timeout=120), expected)


def test_one_eos_serves_the_users_threads():
    eos, temperatures = ic.model("pc-saft", ["methanol", "hexane"], kij={}), np.linspace(280, 400, 200)

    def enthalpy(T):
        return ic.flash(eos, T=Q(T, "K"), p="1 bar", z=Z).h.m

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(enthalpy, temperatures)) == list(map(enthalpy, temperatures))
