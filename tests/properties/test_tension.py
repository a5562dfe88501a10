import numpy as np
import pytest
from chemicals.interface import Weinaug_Katz
from CoolProp.CoolProp import PropsSI
from scipy.constants import R
from scipy.integrate import quad

import isochor as ic
from isochor import Q, plot
from isochor_models.pc_saft import polymer

C = "J*m**5/mol**2"


@pytest.fixture(scope="module")
def oil():
    methane, decane = ic.model("peng-robinson", ["methane", "decane"]).species
    given = [methane.replace(influence_parameter=Q(2.3e-20, C)), decane.replace(influence_parameter=Q(1.3e-18, C))]
    return ic.model("peng-robinson", given)


@pytest.fixture(scope="module")
def hexane():
    return ic.model("pc-saft", ["hexane"])


@pytest.mark.parametrize("T", [250.0, 450.0, 610.0])
def test_a_pure_tension_is_the_integral_over_the_isotherm(oil, T):
    """With Peng and Robinson's energy written out here."""
    decane, found = oil.species[1], ic.saturation(oil, T=Q(T, "K"), z=[0, 1])
    Tc, pc, omega = decane.Tc.m_as("K"), decane.pc.m_as("Pa"), decane.omega
    alpha = (1 + (0.37464 + 1.54226 * omega - 0.26992 * omega**2) * (1 - np.sqrt(T / Tc))) ** 2
    a, b = 0.4572355289 * (R * Tc) ** 2 / pc * alpha, 0.0777960739 * R * Tc / pc

    def energy(rho):
        attraction = np.log((1 + (1 + 2**0.5) * b * rho) / (1 + (1 - 2**0.5) * b * rho)) / 8**0.5
        return rho * (R * T * np.log(rho / (1 - b * rho)) - a / b * attraction)

    ends = [phase.density.magnitude for phase in found.phases]
    tangent = np.polyfit(ends, [energy(end) for end in ends], 1)
    expected = quad(lambda rho: np.sqrt(2 * 1.3e-18 * abs(energy(rho) - np.polyval(tangent, rho))), *ends)[0]
    assert found.surface_tension.m_as("N/m") == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("beta", [0.0, 0.3])
def test_profiles_obey_the_adsorption_equation_of_gibbs(oil, beta):
    low, middle, high = ic.bubble_point(oil, T="311 K", z=[[x, 1 - x] for x in (0.29, 0.3, 0.31)])
    lower, own, higher = (each.interface(beta={("methane", "decane"): beta}) for each in (low, middle, high))
    z, rho = own.positions.m_as("m"), own.densities.magnitude
    vapor, liquid = (phase.densities.magnitude for phase in own.phases)
    reduced = (rho - vapor) / (liquid - vapor)
    adsorbed = (liquid - vapor)[0] * np.trapezoid(reduced[:, 0] - reduced[:, 1], z)  # where decane has no excess
    potentials = [np.log(each.parent.densities.magnitude[0]) + each.parent.mu_res[0] for each in (low, high)]
    expected = -adsorbed * R * 311 * np.diff(potentials)[0]
    assert (higher.tension - lower.tension).m_as("N/m") == pytest.approx(expected, rel=5e-3)
    assert rho[:, 0].max() > 1.2 * max(vapor[0], liquid[0])


def test_the_two_solvers_meet_and_the_order_does_not_matter(oil):
    bubble = ic.bubble_point(oil, T="311 K", z=[0.6, 0.4])
    plain, relaxed = bubble.interface((1, 0)), bubble.interface(beta={("decane", "methane"): 1e-5})
    assert plain.tension.magnitude == pytest.approx(bubble.surface_tension.magnitude, rel=1e-7)
    assert relaxed.tension.magnitude == pytest.approx(plain.tension.magnitude, rel=1e-4)
    assert relaxed.thickness.magnitude == pytest.approx(plain.thickness.magnitude, rel=0.01)
    assert plain.densities.magnitude[0] == pytest.approx(bubble.parent.densities.magnitude, rel=1e-3)


def test_the_tension_vanishes_with_the_classical_exponent(hexane):
    Tc = ic.critical_point(hexane).T
    near, nearer = ic.saturation(hexane, T=Tc * (1 - np.array([1e-3, 1e-4]))).surface_tension.magnitude
    assert np.log10(near / nearer) == pytest.approx(1.5, abs=2e-3)


def test_the_influence_parameter_comes_from_one_tension_or_a_correlation(hexane):
    unknown = hexane.species[0].replace("my solvent")
    matched = ic.model("pc-saft", [unknown.replace(surface_tension="18 mN/m", surface_tension_T="25 degC")])
    assert ic.saturation(matched, T="25 degC").surface_tension.m_as("mN/m") == pytest.approx(18)
    assert ic.saturation(matched, T="400 K").surface_tension.m_as("mN/m") == pytest.approx(8.0, rel=0.05)  # CoolProp
    with pytest.warns(ic.IsochorWarning, match="no table of the surface tension of 'my solvent'"):
        general = ic.saturation(ic.model("pc-saft", [unknown]), T="25 degC").surface_tension
    assert general.m_as("mN/m") == pytest.approx(17.9, rel=0.15)
    with pytest.raises(ic.InputError, match="together"):
        ic.saturation(ic.model("pc-saft", [unknown.replace(surface_tension="18 mN/m")]), T="300 K").interface()


def test_a_family_is_like_its_listed_members(hexane):
    def chain(m, name="chains"):
        return hexane.species[0].replace(name, m=m, influence_parameter=Q(3.7e-20, C) * m**2)

    family = ic.model("pc-saft", [ic.Family("chains", ic.distributions.Tabulated([2, 3, 5], [0.3, 0.5, 0.2]), chain)])
    listed = ic.model("pc-saft", [chain(m, f"m = {m}") for m in (2, 3, 5)])
    ours, expected = ic.bubble_point(family, T="350 K").interface(), ic.bubble_point(listed, T="350 K", z=[3, 5, 2])
    assert ours.tension.magnitude == pytest.approx(expected.surface_tension.magnitude, rel=1e-6)
    assert ours.densities.magnitude[:, 0] == pytest.approx(expected.interface().densities.magnitude.sum(1), rel=1e-4)


def test_three_phases_and_two_liquids():
    wet = ic.model("peng-robinson", ["water", "hexane", "methane"], kij={("water", "hexane"): 0.5})
    three = ic.flash(wet, T="298 K", p="20 bar", z=[1, 1, 1])
    with pytest.raises(ic.NoSolutionError, match="choose two"):
        three.surface_tension  # noqa: B018
    with pytest.warns(ic.IsochorWarning, match="two liquids"):
        liquids = three.interface((1, 2)).tension
    # A film of the oil is one of the paths from the gas to the water.
    assert three.interface((0, 2)).tension <= 1.002 * (three.interface((0, 1)).tension + liquids)


def test_a_reference_equation_falls_back_on_parachors():
    eos = ic.model("multiparameter", ["Methane", "Ethane"])
    pure = ic.saturation(eos, T="280 K", z=[0, 1])
    assert pure.surface_tension.magnitude == pytest.approx(PropsSI("I", "T", 280, "Q", 0, "Ethane"), rel=0.01)
    with pytest.raises(ic.NoSolutionError, match="single loop"):
        pure.interface()
    bubble = ic.bubble_point(eos, T="160 K", z=[0.3, 0.7])
    with pytest.warns(ic.IsochorWarning, match="parachors"):
        ours = bubble.surface_tension.magnitude

    def parachor(name):
        vapor, liquid = PropsSI("Dmolar", "T", 160, "Q", [1, 0], name)
        return PropsSI("I", "T", 160, "Q", 0, name) ** 0.25 / (liquid - vapor)

    gas, liquid = bubble.phases
    expected = Weinaug_Katz(
        [*map(parachor, eos.names)], 1 / liquid.density.magnitude, 1 / gas.density.magnitude, liquid.z, gas.z
    )
    assert ours == pytest.approx(expected, rel=0.02)  # its exponent is 4, and ours 3.88


def test_bad_input_is_refused(oil):
    bubble = ic.bubble_point(oil, T="311 K", z=[0.3, 0.7])
    for arguments, message in (
        ({"phases": (1, 1)}, "two different phases"),
        ({"phases": (0, 2)}, "no phase 2"),
        ({"beta": {("methane", "decane"): -0.1}}, "without limit"),
        ({"beta": {("methane", "argon"): 0.1}}, "argon"),
        ({"beta": 0.1}, "mapping"),
    ):
        with pytest.raises(ic.IsochorError, match=message):
            bubble.interface(**arguments)
    flashes = ic.flash(oil, T="311 K", p=Q([50, 500], "bar"), z=[0.5, 0.5])
    assert flashes.surface_tension.magnitude.mask.tolist() == [False, True]


def test_the_plot_shows_each_component(oil):
    found = ic.bubble_point(oil, T="311 K", z=[0.3, 0.7]).interface()
    ax = plot.profiles(found, units={"position": "angstrom"})
    assert [line.get_label() for line in ax.lines] == ["methane", "decane"]
    assert ax.lines[1].get_xdata() == pytest.approx(10 * found.positions.m_as("nm"))
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(found.phases[1].densities[1].m_as("mol/L"), rel=1e-3)


def test_a_family_that_is_mostly_polymer_needs_an_influence_parameter():
    masses = ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2)
    split = ic.flash(ic.model("pc-saft", ["pentane", polymer("HDPE", masses)]), T="400 K", p="5 bar", w=[0.8, 0.2])
    with pytest.raises(ic.InputError, match="is a polymer"):
        _ = split.surface_tension
