"""Compiled solvers free all that they allocate."""

import gc

import numpy as np
import pytest
from numba.core.runtime import _nrt_python as runtime

import isochor as ic
from isochor import Q
from support.equilibrium_checks import fluid

T, Z = Q(np.linspace(250, 400, 20), "K"), [0.3, 0.7]
CALLS = {
    "states": lambda eos: eos.state(T=T, p="30 bar", z=Z).cp,
    "TP flashes": lambda eos: ic.flash(eos, T=T, p="30 bar", z=Z),
    "PH flash": lambda eos: ic.flash(eos, h="-10 kJ/mol", p="30 bar", z=Z),
    "bubble points": lambda eos: ic.bubble_point(eos, T=T, z=Z),
    "envelope": lambda eos: ic.phase_envelope(eos, z=Z),
}


@pytest.mark.parametrize("name", CALLS)
def test_nothing_is_left_allocated(name):
    eos, alive = fluid("methane", "butane"), []
    runtime.memsys_enable_stats()
    try:
        for _ in range(2):
            before = runtime.memsys_get_stats_alloc()
            CALLS[name](eos)
            assert runtime.memsys_get_stats_alloc() > before, "nothing is counted"
            gc.collect()
            alive.append(runtime.memsys_get_stats_alloc() - runtime.memsys_get_stats_free())
    finally:
        runtime.memsys_disable_stats()
    assert alive[1] == alive[0]
