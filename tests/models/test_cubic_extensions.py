import pickle

import numpy as np
import pytest
import thermo
from scipy.constants import R
from thermo import unifac
from thermopack.cubic import cubic

import isochor as ic
from isochor import Q
from isochor.naming.identity import formula_of
from isochor_models.cubic import MHV1, NRTL, UNIFAC, CovolumeNRTL, HuronVidal
from isochor_models.cubic.unifac import WHOLE_MOLECULES
from peers import twins

NAMES, Z = ["water", "ethanol", "hexane"], np.array([0.2, 0.5, 0.3])
PAIRS = [(a, b) for a in NAMES for b in NAMES if a != b]
G = dict(zip(PAIRS, [600.0, 1500.0, -50.0, 400.0, 900.0, 700.0], strict=True))


def agrees(split, make):
    """With thermo's mixture at each phase's T, p and composition."""
    assert split.phase_count == 2
    for phase, root in zip(split.phases, "gl", strict=True):
        peer = make(T=split.T.m, P=split.p.m, zs=list(phase.z))
        assert getattr(peer, f"V_{root}") == pytest.approx(1 / phase.density.m, rel=1e-9)
        assert getattr(peer, f"lnphis_{root}") == pytest.approx(phase.ln_phi, abs=1e-8)


def test_twu_translation_and_a_sloped_kij_are_thermos():
    pair = ("methane", "decane")
    eos = ic.model(
        "peng-robinson", pair, alpha="twu", volume_translation=True, kij={pair: 0.03}, kij_1={pair: "1e-4 1/K"}
    )
    own = {"cs": [s.volume_shift.m for s in eos.species], "alpha_coeffs": [s.twu for s in eos.species]}
    constants, kijs = twins.critical_constants(eos.species), [[0, 0.04], [0.04, 0]]
    split = ic.flash(eos, T="398.15 K", p="80 bar", z=[0.6, 0.4])
    agrees(split, lambda **at: thermo.PRMIXTranslatedConsistent(*constants, kijs=kijs, **own, **at))
    assert "PinaMartinez" in eos.species[0].source


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"alpha": "twu", "volume_translation": True}, {}),
        ({"alpha": "twu", "volume_translation": True}, {"alpha": "twu", "volume_translation": True}),
        ({"mixing": MHV1(UNIFAC("dortmund"))}, {"mixing": MHV1(UNIFAC("original"))}),
    ],
)
def test_what_was_looked_up_for_one_equation_does_not_reach_another(first, second):
    names = ["cyclohexane", "decane"]
    reused = ic.model("srk", ic.model("peng-robinson", names, **first).species, **second)
    assert reused.species == ic.model("srk", names, **second).species


def test_a_value_that_the_user_has_changed_since_reaches_it():
    (decane,) = ic.model("peng-robinson", ["decane"], alpha="twu").species
    assert ic.model("srk", [decane.replace(omega=0.5, twu=(0.4, 0.8, 2))]).species[0].twu == (0.4, 0.8, 2)


def test_a_shifted_liquid_has_the_measured_density():
    eos = ic.model("peng-robinson", ["decane"], alpha="twu", volume_translation=True)
    assert eos.state(T="298.15 K", p="1 bar").mass_density.m == pytest.approx(726.6, rel=0.02)  # CoolProp


def thermo_unifac(eos, version, **at):
    tables = {0: ("UFSG", "UFIP"), 1: ("DOUFSG", "DOUFIP2016"), 2: ("PSRKSG", "PSRKIP")}[version]
    groups = [{int(number): count for number, count in s.unifac} for s in eos.species]
    subgroups, interactions = (getattr(unifac, name) for name in tables)
    return unifac.UNIFAC.from_subgroups(
        **at, chemgroups=groups, subgroups=subgroups, interaction_data=interactions, version=version
    )


def test_psrk_is_thermos_and_is_saved_whole(tmp_path):
    ic.save(ic.model("psrk", ["carbon dioxide", "ethanol", "water"]), tmp_path / "psrk.json")
    eos = ic.load(tmp_path / "psrk.json")
    alphas = [[*reversed(s.mathias_copeman), 1.0] for s in eos.species]
    split = ic.flash(eos, T="350 K", p="40 bar", z=[0.4, 0.4, 0.2])
    for phase, root in zip(split.phases, "gl", strict=True):

        def gibbs(n, root=root):
            """thermo's fugacities of PSRK are not the derivatives of its Gibbs energy, so that is the judge."""
            zs = list(n / n.sum())
            excess = thermo_unifac(eos, 2, T=350.0, xs=zs)
            peer = thermo.eos_mix.PSRK(*twins.critical_constants(eos.species), zs, alphas, excess, T=350.0, P=40e5)
            return n.sum() * getattr(peer, f"G_dep_{root}") / (R * 350)

        assert gibbs(phase.z) == pytest.approx(phase.z @ phase.ln_phi, abs=1e-9)
        slopes = [(gibbs(phase.z + step) - gibbs(phase.z - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
        assert slopes == pytest.approx(phase.ln_phi, abs=1e-7)


def excess_when_packed(eos):
    """g^E / RT as the pressure goes to infinity, from the attraction at v = b."""

    def attraction(z):
        b = eos.state(T="330 K", density="1 mol/L", z=z).packing_fraction
        state = eos.state(T="330 K", density=Q((1 - 1e-9) / b, "mol/L"), z=z)
        return state.a_res + np.log1p(-state.packing_fraction)

    return attraction(Z) - Z @ [attraction(pure) for pure in np.eye(3)]


def test_huron_vidal_reaches_nrtl_at_infinite_pressure():
    excess = NRTL({pair: Q(g, "K") for pair, g in G.items()}, dict.fromkeys(PAIRS, 0.3), {PAIRS[0]: -0.5})
    taus = [[G.get((a, b), 0) / 330 - 0.5 * ((a, b) == PAIRS[0]) for b in NAMES] for a in NAMES]
    expected = Z @ np.log(thermo.NRTL_gammas(list(Z), taus, np.full((3, 3), 0.3).tolist()))
    assert excess_when_packed(ic.model("peng-robinson", NAMES, mixing=HuronVidal(excess))) == pytest.approx(
        expected, abs=2e-6
    )


@pytest.mark.parametrize(("table", "version"), [("original", 0), ("dortmund", 1)])
def test_huron_vidal_reaches_unifac_at_infinite_pressure(table, version):
    eos = ic.model("srk", NAMES, mixing=HuronVidal(UNIFAC(table)))
    expected = thermo_unifac(eos, version, T=330.0, xs=list(Z)).GE() / (R * 330)
    assert excess_when_packed(eos) == pytest.approx(expected, abs=2e-6)


def test_mhv1_gives_peng_robinson_the_excess_energy_of_unifac_at_low_pressure():
    """With the q of SRK it would be more than 10% too small."""
    eos = ic.model("peng-robinson", NAMES, mixing=MHV1(UNIFAC()))
    mixed, *pure = (eos.state(T="330 K", p="1 bar", z=z, phase="liquid").ln_phi for z in (Z, *np.eye(3)))
    expected = thermo_unifac(eos, 0, T=330.0, xs=list(Z)).GE() / (R * 330)
    assert Z @ (mixed - np.diagonal(pure)) == pytest.approx(expected, rel=0.05)


def test_huron_and_vidals_own_nrtl_is_thermopacks():
    names, peer = ["water", "ethanol", "hexane"], cubic("H2O,ETOH,NC6", "SRK", "HV")
    species = []
    for i, name in enumerate(names, 1):
        Tc, _, pc = peer.get_critical_parameters(i)
        species.append(ic.Species(name, Tc=Q(Tc, "K"), pc=Q(pc, "Pa"), omega=peer.acentric_factor(i)))
        for j in range(1, i):
            peer.set_hv_param(i, j, 0.2, 0.2, G[name, names[j - 1]], G[names[j - 1], name], 0, 0, 0, 0)
    excess = CovolumeNRTL({pair: Q(g, "K") for pair, g in G.items()}, dict.fromkeys(PAIRS, 0.2))
    state = ic.model("srk", species, mixing=HuronVidal(excess)).state(T="330 K", p="50 bar", z=Z)
    assert state.ln_phi == pytest.approx(peer.thermo(330, 50e5, Z, peer.LIQPH)[0], abs=1e-7)


def test_pairs_without_nrtl_values_follow_kij():
    options, state = {"kij": {PAIRS[0]: -0.08, PAIRS[1]: 0.4}}, {"T": "330 K", "p": "50 bar", "z": Z}
    found = ic.model("srk", NAMES, mixing=HuronVidal(CovolumeNRTL()), **options).state(**state)
    assert found.ln_phi == pytest.approx(ic.model("srk", NAMES, **options).state(**state).ln_phi, abs=1e-11)
    assert pickle.loads(pickle.dumps(found)).ln_phi == pytest.approx(found.ln_phi)


def test_a_substance_without_published_constants_warns_and_stays_as_it_was():
    cut, state = (
        ic.Species("C7", Tc="550 K", pc="30 bar", omega=0.3, molar_mass="96 g/mol"),
        {"T": "300 K", "p": "1 bar"},
    )
    with pytest.warns(ic.IsochorWarning, match="No (twu|volume_shift) is published for 'C7'"):
        eos = ic.model("srk", [cut], alpha="twu", volume_translation=True)
    assert eos.state(**state).ln_phi == pytest.approx(ic.model("srk", [cut]).state(**state).ln_phi)


@pytest.mark.parametrize(
    ("names", "options", "cause"),
    [
        (NAMES, {"alpha": "Twu91"}, "alpha must be"),
        (NAMES, {"mixing": "huron-vidal"}, "mixing must be"),
        (NAMES, {"mixing": HuronVidal(NRTL({PAIRS[0]: "5 K"}))}, "both orders"),
        (NAMES, {"mixing": MHV1(UNIFAC()), "kij": {PAIRS[0]: 0.1}}, "takes the place of kij"),
        (NAMES, {"mixing": MHV1(UNIFAC(), q=0.593)}, "below zero"),
        (["methane", "water"], {"mixing": MHV1(UNIFAC())}, "no groups"),
        (["krypton", "phenol"], {"mixing": MHV1(UNIFAC("psrk"))}, "no parameters between"),
    ],
)
def test_what_cannot_be_mixed_is_refused(names, options, cause):
    with pytest.raises(ic.InputError, match=cause):
        ic.model("srk", names, **options)


def test_psrks_whole_molecules_have_their_subgroups_atoms():
    for cas, number in WHOLE_MOLECULES.items():
        atoms = formula_of(ic.parameters.identify(cas))[0]
        assert unifac.PSRKSG[number].atoms in (atoms, None) or atoms == {"D": 2}, cas


def test_a_slip_in_a_data_bank_is_passed_over():
    assert ic.model("srk", ["phenanthrene"]).species[0].Tc.m == pytest.approx(869, rel=0.02)
