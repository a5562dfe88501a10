from ctypes import byref, c_bool

import pytest
from chemicals import Tb
from scipy.constants import R
from thermopack.cpa import cpa

import isochor as ic
from isochor import Q
from isochor_models.cpa.substances import _TABLES
from peers import twins

KIJ = {("water", "methanol"): -0.09, ("methanol", "hexane"): 0.03}


@pytest.mark.parametrize(("contact", "peers_name"), [("simplified", "KG"), ("Carnahan-Starling", "CS")])
def test_three_phases_are_those_of_teqp(contact, peers_name):
    eos = ic.model("cpa", ["water", "methanol", "hexane"], kij=KIJ, contact=contact)
    split = ic.flash(eos, T="400 K", vapor_fraction=0.1, z=[0.5, 0.1, 0.4])
    peer = twins.teqp_cpa(eos.species, KIJ, peers_name)
    assert split.phase_count == 3
    twins.require_coexistence(
        split,
        lambda T, rho: peer.build_Psir_gradient_autodiff(T, rho) / (R * T),
        lambda T, rho: peer.get_pr(T, rho) + rho.sum() * R * T,
    )


def test_elliotts_rule_is_that_of_thermopack():
    peer = cpa("H2O,MEOH", "SRK")
    peer.activate()  # its own set_cpa_formulation passes the wrong type
    peer.s_set_cpa_formulation(byref(c_bool(True)), byref(c_bool(True)))
    peer.set_kij(1, 2, -0.09, 0.0)
    eos = ic.model(
        "cpa",
        twins.thermopack_cpa_species(peer, ["water", "methanol"]),
        kij={("water", "methanol"): -0.09},
        combining="Elliott",
    )
    found = eos.state(T="350 K", density="40 mol/L", z=[0.6, 0.4]).p.m
    assert found == pytest.approx(peer.pressure_tv(350, 1 / 40e3, [0.6, 0.4])[0], rel=1e-7)


def test_every_shipped_substance_boils_where_it_should():
    for name in (name for table in _TABLES.values() for name in table):
        found = ic.saturation(ic.model("cpa", [name]), p="1 atm").T.m
        assert found == pytest.approx(Tb(ic.parameters.identify(name).cas), rel=0.012), name


def test_any_other_substance_is_an_srk_fluid_and_warns_if_it_associates():
    state = {"T": "250 K", "p": "50 bar", "z": [1, 1]}
    found, expected = (ic.model(name, ["methane", "ethane"]).state(**state) for name in ("cpa", "srk"))
    assert found.mu_res == pytest.approx(expected.mu_res)
    with pytest.warns(ic.IsochorWarning, match="no sites"):
        ic.model("cpa", ["1-octanol"])


@pytest.mark.parametrize("wrong", [{"b": "-14 cm**3/mol"}, {"a0": "-0.1 Pa*m**6/mol**2"}])
def test_negative_constants_are_refused(wrong):
    with pytest.raises(ic.InputError, match="needs a b above zero"):
        ic.model("cpa", [ic.model("cpa", ["water"]).species[0].replace(**wrong)])


@pytest.mark.parametrize("combining", ["CR-1", "Elliott"])
def test_clapeyrons_files_give_the_same_as_species(tmp_path, combining):
    shipped = ic.model("cpa", ["water", "methanol"], kij={("water", "methanol"): -0.09}, combining=combining)
    like = [f"{s.name},{s.b.m / 1e6},{s.a0.m},{s.c1},{s.na},{s.nb},{s.Tc.m}" for s in shipped.species]
    bonds = [f"{s.name},e,{s.name},H,{s.epsilon_k_ab.m},{s.kappa_ab}" for s in shipped.species]
    files = {
        "like": ["species,b,a,c1,n_H,n_e,Tc", *like],
        "assoc": ["species1,site1,species2,site2,epsilon_assoc,bondvol", *bonds],
        "unlike": ["species1,species2,k", "methanol,water,-0.09"],
    }
    for name, rows in files.items():
        (tmp_path / name).write_text("\n".join(["Clapeyron Database File", *rows]))
    read = ic.model("cpa", ["water", "methanol"], parameters=[tmp_path / name for name in files], combining=combining)
    state = {"T": "330 K", "density": Q(30, "mol/L"), "z": [0.4, 0.6]}
    assert read.state(**state).mu_res == pytest.approx(shipped.state(**state).mu_res, rel=1e-9)
