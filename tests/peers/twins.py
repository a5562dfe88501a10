"""The peers' versions of one of our models, built from the same parameters."""

import feos
import numpy as np
import si_units as si
import teqp
import thermo
from scipy.constants import R
from thermopack.cubic import cubic

import isochor as ic

THERMOPACK_NAMES = {
    "methane": "C1", "ethane": "C2", "propane": "C3", "butane": "NC4", "pentane": "NC5", "hexane": "NC6",
    "heptane": "NC7", "octane": "NC8", "nonane": "NC9", "decane": "NC10", "methanol": "MEOH", "ethanol": "ETOH",
    "water": "H2O",
}  # fmt: skip


def kij_matrix(species, kij):
    kij = kij or {}
    return [[kij.get((s.name, t.name), kij.get((t.name, s.name), 0.0)) for t in species] for s in species]


def feos_pc_saft(species, kij=None, **options):
    records = []
    for s in species:
        fields = {"m": s.m, "sigma": s.sigma.m_as("angstrom"), "epsilon_k": s.epsilon_k.m_as("K")}
        if "kappa_ab" in s.parameters:
            counts = {kind: s.parameters.get(kind, 0.0) for kind in ("na", "nb", "nc")}
            fields["association_sites"] = [{**counts, "kappa_ab": s.kappa_ab, "epsilon_k_ab": s.epsilon_k_ab.m_as("K")}]
        records.append(feos.PureRecord(feos.Identifier(name=s.name), s.molar_mass.m_as("g/mol"), **fields))
    pairs = [
        feos.BinaryRecord(feos.Identifier(name=a), feos.Identifier(name=b), k_ij=value)
        for (a, b), value in (kij or {}).items()
    ]
    return feos.EquationOfState.pcsaft(feos.Parameters.from_records(records, pairs), **options)


def teqp_pc_saft(species, kij=None):
    coefficients = [
        {
            "name": s.name,
            "m": s.m,
            "sigma_Angstrom": s.sigma.m_as("angstrom"),
            "epsilon_over_k": s.epsilon_k.m_as("K"),
            "BibTeXKey": "",
        }
        for s in species
    ]
    return teqp.make_model({"kind": "PCSAFT", "model": {"coeffs": coefficients, "kmat": kij_matrix(species, kij)}})


def critical_constants(species):
    return [s.Tc.m_as("K") for s in species], [s.pc.m_as("Pa") for s in species], [s.omega for s in species]


def teqp_cubic(name, species, kij=None):
    build = {"peng-robinson": teqp.canonical_PR, "srk": teqp.canonical_SRK}[name]
    return build(*map(np.array, critical_constants(species)), np.array(kij_matrix(species, kij)))


def thermo_cubic(name, species, kij=None, heat_capacities=None):
    Tcs, Pcs, omegas = critical_constants(species)
    masses = [s.molar_mass.m_as("g/mol") for s in species]
    constants = thermo.ChemicalConstantsPackage(Tcs=Tcs, Pcs=Pcs, omegas=omegas, MWs=masses)
    correlations = thermo.PropertyCorrelationsPackage(constants, HeatCapacityGases=heat_capacities, skip_missing=True)
    arguments = {"Tcs": Tcs, "Pcs": Pcs, "omegas": omegas, "kijs": kij_matrix(species, kij)}
    mixture = {"peng-robinson": thermo.PRMIX, "srk": thermo.SRKMIX}[name]
    gas, liquid = (kind(mixture, arguments, heat_capacities) for kind in (thermo.CEOSGas, thermo.CEOSLiquid))
    return thermo.FlashVL(constants, correlations, gas=gas, liquid=liquid)


def feos_mie(species, kij=None):
    records = []
    for s in species:
        fields = {
            "m": s.m,
            "sigma": s.sigma.m_as("angstrom"),
            "epsilon_k": s.epsilon_k.m_as("K"),
            "lr": s.lr,
            "la": s.la,
        }
        if "rc_ab" in s.parameters:
            site = {"na": s.na, "nb": s.nb, "rc_ab": s.rc_ab, "epsilon_k_ab": s.epsilon_k_ab.m_as("K")}
            fields["association_sites"] = [site]
        records.append(feos.PureRecord(feos.Identifier(name=s.name), s.molar_mass.m_as("g/mol"), **fields))
    pairs = [
        feos.BinaryRecord(feos.Identifier(name=a), feos.Identifier(name=b), k_ij=value, gamma_ij=value / 2)
        for (a, b), value in (kij or {}).items()
    ]
    return feos.EquationOfState.saftvrmie(feos.Parameters.from_records(records, pairs))


def teqp_cpa(species, kij=None, contact="KG"):
    pures = [
        {
            "a0i / Pa m^6/mol^2": s.a0.m_as("Pa*m**6/mol**2"),
            "bi / m^3/mol": s.b.m_as("m**3/mol"),
            "c1": s.c1,
            "Tc / K": s.Tc.m_as("K"),
            "epsABi / J/mol": s.epsilon_k_ab.m_as("K") * R if "na" in s.parameters else 0.0,
            "betaABi": s.parameters.get("kappa_ab", 0.0),
            "sites": ["e", "H"] * int(s.parameters.get("na", 0)),
        }
        for s in species
    ]
    model = {
        "cubic": "SRK",
        "radial_dist": contact,
        "pures": pures,
        "R_gas / J/mol/K": R,
        "kmat": kij_matrix(species, kij),
    }
    return teqp.make_model({"kind": "CPA", "model": model}, validate=False)  # its schema and its reader disagree


def require_coexistence(split, potentials, pressure):
    """By a peer's residual potentials over RT and its pressure, each a function of T and the molar densities."""
    assert split.phase_count > 1
    T, densities = split.T.m_as("K"), [phase.densities.m_as("mol/m**3") for phase in split.phases]
    for phase, rho in zip(split.phases, densities, strict=True):
        np.testing.assert_allclose(potentials(T, rho), phase.mu_res, rtol=0, atol=1e-8)
        np.testing.assert_allclose(
            potentials(T, rho) + np.log(rho), potentials(T, densities[0]) + np.log(densities[0]), 0, 1e-7
        )
        np.testing.assert_allclose(pressure(T, rho), split.p.m_as("Pa"), rtol=1e-7)


def feos_judges(twin):
    def state(T, rho):
        return feos.State(twin, T * si.KELVIN, density=rho.sum() * si.MOL / si.METER**3, composition=rho / rho.sum())

    def potentials(T, rho):
        return state(T, rho).chemical_potential(feos.Contributions.Residual) / (si.RGAS * T * si.KELVIN)

    return potentials, lambda T, rho: state(T, rho).pressure() / si.PASCAL


def thermopack_cpa_species(peer, names):
    """Ours, with the parameters of thermopack's CPA. It does not tell its Tc, which is that of its cubics."""
    species = []
    for i, name in enumerate(names, 1):
        a0, b, epsilon, beta, c1 = peer.get_pure_params(i)
        Tc = cubic(THERMOPACK_NAMES[name], "SRK").get_critical_parameters(1)[0]
        own = {"a0": ic.Q(a0, "Pa*L**2/mol**2"), "b": ic.Q(b, "L/mol"), "c1": c1, "Tc": ic.Q(Tc, "K")}
        if beta > 0:
            count = 2 if name == "water" else 1
            own |= {"na": count, "nb": count, "kappa_ab": beta, "epsilon_k_ab": ic.Q(epsilon / R, "K")}
        species.append(ic.Species(name, **own))
    return species
