"""Polar PC-SAFT, groups of sites and ePC-SAFT against FeOs, both reading the same files of invented substances."""

import json

import feos
import numpy as np
import pytest
import si_units as si

import isochor as ic
from isochor import Q
from peers.twins import feos_judges

# FeOs's ePC-SAFT takes 8.85416e-12 F/m for the vacuum permittivity.
VACUUM_RATIO = 8.85416 / 8.8541878128


def record(name, m, sigma, epsilon_k, **fields):
    return {"identifier": {"name": name}, "molarweight": 50.0, "m": m, "sigma": sigma, "epsilon_k": epsilon_k, **fields}


def pair(first, second, **fields):
    return {"id1": {"name": first}, "id2": {"name": second}, **fields}


def sites(kappa_ab, epsilon_k_ab, **counts):
    return {"kappa_ab": kappa_ab, "epsilon_k_ab": epsilon_k_ab, **counts}


MOLECULES = [
    record("long dipole", 2.8, 3.3, 230.0, mu=2.9, association_sites=[{"nb": 1}]),
    record("short dipole", 1.5, 3.0, 200.0, mu=1.2),
    record("quadrupole", 1.5, 3.2, 165.0, q=4.4),
    record("both", 2.3, 3.6, 280.0, mu=1.5, q=5.5),
    record("plain", 3.0, 3.8, 240.0),
    record("donor", 1.6, 3.2, 190.0, association_sites=[sites(0.035, 2800.0, na=1, nb=1)]),
    record(
        "two groups",
        3.0,
        3.1,
        250.0,
        association_sites=[sites(0.03, 2500.0, id="OH", na=1, nb=2), sites(0.01, 1200.0, id="NH", na=2, nb=1, nc=1)],
    ),
]
MOLECULE_PAIRS = [
    pair("long dipole", "short dipole", k_ij=0.04),
    pair("donor", "long dipole", k_ij=-0.02, association_sites=[sites(0.035, 1500.0)]),
    pair("two groups", "donor", association_sites=[sites(0.02, 2000.0, id1="NH")]),
]


def files(folder, *contents):
    paths = [str(folder / f"{k}.json") for k in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        with open(path, "w") as file:
            json.dump(content, file)
    return paths


def potentials(peer, state):
    return feos_judges(peer)[0](state.T.m_as("K"), state.densities.m_as("mol/m**3"))


def both(folder, names):
    paths = files(folder, MOLECULES, MOLECULE_PAIRS)
    peer = feos.EquationOfState.pcsaft(feos.Parameters.from_json(names, *paths))
    return ic.model("pc-saft", names, parameters=paths), peer


@pytest.mark.parametrize("name", ["long dipole", "short dipole", "quadrupole", "both"])
def test_vapor_pressures(tmp_path, name):
    eos, peer = both(tmp_path, [name])
    for T in np.array([0.5, 0.95]) * (feos.State.critical_point(peer).temperature / si.KELVIN):
        expected = feos.PhaseEquilibrium.pure(peer, T * si.KELVIN).vapor.pressure() / si.PASCAL
        assert ic.saturation(eos, T=Q(T, "K")).p.m_as("Pa") == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "names",
    [["long dipole", "short dipole", "quadrupole", "both", "plain"], ["long dipole", "donor"], ["donor", "two groups"]],
    ids=["multipoles", "induced association", "groups of sites"],
)
def test_mixtures(tmp_path, names):
    eos, peer = both(tmp_path, names)
    for density in ("0.01 mol/L", "11 mol/L"):
        state = eos.state(T="330 K", density=density, z=np.arange(1.0, len(names) + 1))
        assert state.mu_res == pytest.approx(potentials(peer, state), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("z", [[0, 1], [1, 0]])
@pytest.mark.parametrize("other", ["quadrupole", "plain"])
def test_an_absent_polar_species_has_its_dilute_limit(tmp_path, other, z):
    eos, peer = both(tmp_path, ["short dipole", other])
    absent, dilute = (eos.state(T="300 K", density="7 mol/L", z=np.add(z, trace)) for trace in (0, 1e-10))
    assert absent.mu_res == pytest.approx(potentials(peer, dilute), abs=1e-7)


def electrolytes(ratio):
    def table(*points):
        return {"permittivity_record": {"ExperimentalData": {"data": [[T, value * ratio] for T, value in points]}}}

    water = record("water", 1.2047, 2.7927, 353.95, association_sites=[sites(0.04509, 2425.7, na=1, nb=1)])
    ions = [
        record(name, 1, *sizes, z=z)
        for name, z, *sizes in (("A", 1, 2.8, 230.0), ("B", 2, 3.2, 400.0), ("X", -1, 2.9, 170.0))
    ]
    records = [water | table((280, 85), (300, 78), (360, 59)), *(ion | table((298, 8)) for ion in ions)]
    # For two ions of like charge that have no record, FeOs 0.10 keeps half of the dispersion.
    kij = {("water", "A"): [0.01, -4e-3, 1e-5, 1e-7], ("X", "water"): [-0.25], ("A", "X"): [0.3], ("A", "B"): [1.0]}
    return records, kij


@pytest.mark.parametrize(("variant", "ratio", "tolerance"), [("revised", VACUUM_RATIO, 1e-9), ("advanced", 1, 1e-5)])
def test_epc_saft(tmp_path, variant, ratio, tolerance):
    def paths(ratio):
        records, kij = electrolytes(ratio)
        keys = ("k_ij", "k_ij_1", "k_ij_2", "k_ij_3")
        return files(tmp_path, records, [pair(*names, **dict(zip(keys, k, strict=False))) for names, k in kij.items()])

    names = ["water", "A", "B", "X"]
    peer = feos.EquationOfState.epcsaft(feos.Parameters.from_json(names, *paths(1)), epcsaft_variant=variant)
    eos = ic.model("epc-saft", names, parameters=paths(ratio), variant=variant, volatile_ions=True, kij={})
    for T, density, salt in ((275, 55, 0.02), (298.15, 55, 1e-3), (340, 54, 0.05), (380, 0.03, 0.01)):
        state = eos.state(T=Q(T, "K"), density=Q(density, "mol/L"), z=[1, salt, salt, 3 * salt])
        assert state.mu_res == pytest.approx(potentials(peer, state), rel=tolerance, abs=1e-9)
