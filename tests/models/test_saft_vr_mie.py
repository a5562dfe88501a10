import json

import numpy as np
import pytest
from chemicals import Tb
from scipy.integrate import quad

import isochor as ic
from isochor import Q
from isochor_models.saft_vr_mie.substances import substances
from peers import twins

BY_NAME = substances()
ALCOHOL = BY_NAME["ethane"].replace("alcohol", m=1.9, lr=8.5, na=1, nb=1, rc_ab=0.36, epsilon_k_ab="2800 K")


@pytest.mark.parametrize(
    ("species", "p"),
    [
        ([BY_NAME["carbon dioxide"], BY_NAME["decane"]], "30 bar"),
        ([ALCOHOL, ALCOHOL.replace("other", m=3, rc_ab=0.3)], None),
    ],
)
def test_splits_are_those_of_feos(species, p):
    kij = {(species[0].name, species[1].name): 0.04}
    eos = ic.model("saft-vr-mie", species, kij=kij, gamma_ij=dict.fromkeys(kij, 0.02))
    split = ic.flash(eos, T="400 K", z=[0.5, 0.5], **{"p": p} if p else {"vapor_fraction": 0.5})
    twins.require_coexistence(split, *twins.feos_judges(twins.feos_mie(species, kij)))


def test_dufals_water_is_that_of_sgtpy():
    pytest.importorskip("sgtpy")
    from sgtpy import component, saftgammamie

    water = component(GC={"H2O": 1})
    water.saftgammamie()
    peer, eos = saftgammamie(water), ic.model("saft-vr-mie", ["water"])
    for T, rho in [(300, 55e3), (500, 47e3), (600, 2e3)]:
        found = eos.state(T=Q(T, "K"), density=Q(rho, "mol/m**3")).a_res
        assert found == pytest.approx(float(np.squeeze(peer.ares(rho * 6.02214076e23, T)[0])), rel=2e-6)


@pytest.mark.parametrize("T", [60, 300, 750])
def test_the_diameter_is_barker_and_hendersons(T):
    s = BY_NAME["methane"]
    C = s.lr / (s.lr - s.la) * (s.lr / s.la) ** (s.la / (s.lr - s.la))
    d = 1 - quad(lambda x: np.exp(-C * s.epsilon_k.m / T * (x**-s.lr - x**-s.la)), 0.5, 1, epsabs=1e-13)[0]
    state = ic.model("saft-vr-mie", [s]).state(T=Q(T, "K"), density=Q(1e-3, "1/angstrom**3"))
    assert (state.packing_fraction * 6e3 / np.pi) ** (1 / 3) == pytest.approx(d * s.sigma.m, rel=2e-7)


def test_every_shipped_substance_boils_where_it_should():
    for name in BY_NAME.keys() - {"carbon dioxide"}:
        found = ic.saturation(ic.model("saft-vr-mie", [name]), p="1 atm").T.m
        assert found == pytest.approx(Tb(ic.parameters.identify(name).cas), rel=0.01), name


def test_files_of_feos_and_clapeyron_give_the_same_as_species(tmp_path):
    record = {"identifier": {"name": "alcohol"}, "molarweight": 30, "m": 1.9, "sigma": 3.7257, "epsilon_k": 206.12}
    record |= {"lr": 8.5, "la": 6, "association_sites": [{"na": 1, "nb": 1, "rc_ab": 0.36, "epsilon_k_ab": 2800}]}
    files = {
        "feos.json": json.dumps([record]),
        "like.csv": "species,Mw,segment,sigma,epsilon,lambda_r,lambda_a,n_H,n_e\nwater,18,1,3.0063,266.68,17.02,6,2,2",
        "assoc.csv": "species1,site1,species2,site2,epsilon_assoc,bondvol\nwater,H,water,e,1985.4,1.0169e-28",
        "unlike.csv": "species1,species2,epsilon,lambda_r\nwater,methane,175,13",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text if name == "feos.json" else "Clapeyron Database File\n" + text)
    pairs = {"epsilon_k": {("water", "methane"): "175 K"}, "lr": {("water", "methane"): 13}}
    for names, species, options in [(["alcohol"], [ALCOHOL], {}), (["water", "methane"], ["water", "methane"], pairs)]:
        state = {"T": "400 K", "density": "15 mol/L", "z": [1] * len(names)}
        found = ic.model("saft-vr-mie", names, parameters=[tmp_path / name for name in files]).state(**state)
        assert found.mu_res == pytest.approx(ic.model("saft-vr-mie", species, **options).state(**state).mu_res)


@pytest.mark.parametrize(
    ("species", "options", "cause"),
    [
        ([BY_NAME["methane"].replace(lr=5)], {}, "lr > la"),
        (["methane", "ethane"], {"lr": {("methane", "ethane"): 3.5}}, "pair .* needs lr > la"),
        (["methane", "ethane"], {"gamma_ij": {("methane", "ethane"): 0.9}}, "pair .* needs lr > la"),
        (["methane", "ethane"], {"epsilon_k": {("methane", "ethane"): "-100 K"}}, "epsilon_k >= 0"),
        ([ALCOHOL.replace(rc_ab=-0.3)], {}, "rc_ab .* zero or more"),
        ([BY_NAME["water"].replace(volume_ab="-100 angstrom**3")], {}, "volume_ab .* zero or more"),
        ([ALCOHOL, "water"], {}, "no rule combines"),
        ([BY_NAME["methane"].replace(rc_ab=0.3)], {}, "no sites"),
        (
            ["methane", "ethane"],
            {"kij": {("methane", "ethane"): 0.1}, "epsilon_k": {("ethane", "methane"): "9 K"}},
            "both",
        ),
    ],
)
def test_bad_parameters_are_refused(species, options, cause):
    with pytest.raises(ic.InputError, match=cause):
        ic.model("saft-vr-mie", species, **options)
