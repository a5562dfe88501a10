import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import thermo

import isochor as ic
from isochor.adapters import PropertyPackage

NAMES = ["methane", "propane", "pentane"]
Z = np.array([0.2, 0.3, 0.5])
STEMS = [name.removesuffix(".Dmoles") for name in PropertyPackage.single_phase_properties if name.endswith(".Dmoles")]
EXTENSIVE = ("volume", "enthalpy", "entropy", "internalEnergy", "gibbsEnergy", "helmholtzEnergy")


@pytest.fixture(scope="module")
def package():
    return PropertyPackage(ic.model("peng-robinson", NAMES))


@pytest.mark.parametrize(("phase", "p", "suffix"), [("liquid", 60e5, "_l"), ("vapor", 1e5, "_g")])
def test_fugacity_coefficients_and_derivatives_match_thermo(package, phase, p, suffix):
    Tc, pc, omega = map(package.compound_constant, ["criticalTemperature", "criticalPressure", "acentricFactor"])
    peer = thermo.PRMIX(Tcs=Tc.tolist(), Pcs=pc.tolist(), omegas=omega.tolist(), zs=Z.tolist(), T=320.0, P=p)
    ln_phi, jacobian = package.ln_phi_and_jacobian(320.0, p, 7 * Z, phase)
    assert ln_phi == pytest.approx(getattr(peer, "lnphis" + suffix), rel=1e-9)
    assert jacobian == pytest.approx(np.array(peer.dlnphis_dns(getattr(peer, "Z" + suffix))), rel=1e-7)
    names = ["volume", "logFugacityCoefficient.Dtemperature", "logFugacityCoefficient.Dpressure"]
    volume, by_T, by_p = package.single_phase(names, 320, p, Z.tolist(), phase)
    assert volume == pytest.approx(getattr(peer, "V" + suffix), rel=1e-9)
    assert by_T == pytest.approx(peer.dlnphis_dT(suffix[1]), rel=1e-8)
    assert by_p == pytest.approx(peer.dlnphis_dP(suffix[1]), rel=1e-8)


@pytest.mark.parametrize("basis", ["mole", "mass"])
@pytest.mark.parametrize("stem", STEMS)
def test_derivatives_match_differences(stem, basis):
    package = PropertyPackage(ic.model("pc-saft", ["water", "methanol"], kij={}))
    z, step = np.array([0.4, 0.6]), 1e-5

    def read(suffix="", T=330.0, p=50e5, n=z):
        return np.asarray(package.single_phase(stem + suffix, T, p, n, "liquid", basis=basis))

    def close(expected):
        return pytest.approx(expected, rel=2e-6)

    assert read(".Dtemperature") == close((read(T=330.01) - read(T=329.99)) / 0.02)
    assert read(".Dpressure") == close((read(p=50.02e5) - read(p=49.98e5)) / 4e3)
    intensive = np.stack([read(n=z + dn) - read(n=z - dn) for dn in step * np.eye(2)], axis=-1) / (2 * step)
    assert read(".DmolFraction") == close(intensive)
    if basis == "mole":
        assert read(".Dmoles") == close(intensive + (read() if stem in EXTENSIVE else 0))


def test_values_are_those_of_a_state(package):
    state = package.eos.state(T="320 K", p="60 bar", z=Z)
    pv, Ts = state.p / state.density, state.T * state.s
    expected = {
        "enthalpy": state.h.m_as("J/mol"),
        "entropy": state.s.m_as("J/(mol*K)"),
        "internalEnergy": state.u.m_as("J/mol"),
        "gibbsEnergy": (state.h - Ts).m_as("J/mol"),
        "helmholtzEnergy": (state.h - Ts - pv).m_as("J/mol"),
        "density": state.density.m_as("mol/m**3"),
        "compressibilityFactor": state.compressibility_factor,
        "molecularWeight": state.molar_mass.m_as("g/mol"),
        "heatCapacityCp": state.cp.m_as("J/(mol*K)"),
        "heatCapacityCv": state.cv.m_as("J/(mol*K)"),
        "speedOfSound": state.speed_of_sound.m_as("m/s"),
        "jouleThomsonCoefficient": state.joule_thomson.m_as("K/Pa"),
    }
    assert package.single_phase(list(expected), 320.0, 60e5, Z) == pytest.approx(tuple(expected.values()), rel=1e-10)
    per_mass = package.single_phase(["density", "enthalpy", "heatCapacityCp"], 320.0, 60e5, Z, basis="mass")
    assert per_mass == pytest.approx((state.mass_density.m, state.per_mass.h.m, state.per_mass.cp.m), rel=1e-10)


@pytest.mark.parametrize(
    ("first", "second", "basis"),
    [
        ("pressure", "enthalpy", "mole"),
        ("pressure", "entropy", "mass"),
        ("temperature", "volume", "mole"),
        ("internalEnergy", "volume", "mass"),
        ("pressure", "phaseFraction", "mole"),
    ],
)
def test_each_flash_returns_to_the_same_split(package, first, second, basis):
    split = package.flash(Z, temperature=320.0, pressure=10e5)
    assert split.phases == ("vapor", "liquid")
    assert split.phase_fractions @ split.fractions == pytest.approx(Z)
    y, x = split.fractions
    assert package.two_phase("kvalue", 320.0, 10e5, y, x) == pytest.approx(y / x, rel=1e-8)
    known = {"temperature": 320.0, "pressure": 10e5, "phaseFraction": split.phase_fractions[0]}
    mass = Z @ package.compound_constant("molecularWeight") / 1000 if basis == "mass" else 1
    for name in {first, second} - known.keys():
        own = [package.single_phase(name, 320.0, 10e5, *at) for at in zip(split.fractions, split.phases, strict=True)]
        known[name] = split.phase_fractions @ own / mass
    again = package.flash(Z, basis=basis, **{first: known[first], second: known[second]})
    assert (again.temperature, again.pressure) == pytest.approx((320, 10e5), rel=1e-7)


@pytest.mark.parametrize("basis", ["mole", "mass"])
def test_every_property_of_an_array_is_that_of_its_points(package, basis):
    T, p, z = np.array([320.0, 300.0, 450.0]), np.array([60e5, 1e3, 80e5]), np.array([Z, Z[::-1], 3 * Z**2])
    names = [name for name in package.single_phase_properties if basis == "mole" or not name.endswith(".Dmoles")]
    whole = package.single_phase(names, T, p, z, basis=basis)
    for k in range(3):
        for name, values, own in zip(
            names, whole, package.single_phase(names, T[k], p[k], z[k], basis=basis), strict=True
        ):
            np.testing.assert_allclose(values[k], own, rtol=1e-9, atol=1e-11 * np.abs(values).max(), err_msg=name)


@pytest.mark.parametrize(
    ("name", "T", "z", "error"),
    [
        ("density", [300, -1], Z, "T must be finite and above zero"),
        ("density", [300, 310], [Z, -Z], "z is negative"),
        ("entropy.Dmoles", [300, 310], [Z, [0, 1, 1]], "absent"),
    ],
)
def test_a_later_point_of_an_array_is_refused_as_it_is_alone(package, name, T, z, error):
    with pytest.raises(ic.IsochorError, match=error):
        package.single_phase(name, np.array(T), 1e5, np.array(z))


def test_arrays_broadcast(package):
    names, T, z = ["density", "fugacity.Dmoles"], np.array([[300.0], [320.0]]), np.array([Z, Z[::-1], Z**2])
    assert [own.shape for own in package.single_phase(names, T[:0], 60e5, z)] == [(0, 3), (0, 3, 3, 3)]
    density, slopes = package.single_phase(names, T.tolist(), 60e5, z)
    assert (density.shape, slopes.shape) == ((2, 3), (2, 3, 3, 3))
    one = package.single_phase(names, 320.0, 60e5, Z**2)
    assert [density[1, 2], *slopes[1, 2].ravel()] == pytest.approx([one[0], *one[1].ravel()], rel=1e-13)


def test_k_value_derivative(package):
    def K(name, T):
        return package.two_phase(name, T, 10e5, [0.7, 0.2, 0.1], [0.05, 0.3, 0.65])

    assert K("kvalue.Dtemperature", 320.0) == pytest.approx((K("kvalue", 320.001) - K("kvalue", 319.999)) / 0.002)


def test_single_phases_are_labelled(package):
    assert package.flash(Z, temperature=320.0, pressure=1e5).phases == ("vapor",)
    assert package.flash(Z, temperature=320.0, pressure=200e5).phases == ("liquid",)


def test_an_absent_compound_has_a_fugacity_coefficient_but_no_partial_entropy(package):
    absent, trace = ([share, 0.5, 0.5] for share in (0, 1e-13))
    for name in ("logFugacityCoefficient.Dmoles", "fugacity.Dmoles", "gibbsEnergy", "enthalpy.Dmoles"):
        expected = package.single_phase(name, 320.0, 60e5, trace)
        assert package.single_phase(name, 320.0, 60e5, absent) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(ic.NoSolutionError, match="absent"):
        package.single_phase("entropy.Dmoles", 320.0, 60e5, absent)


def test_threads_share_a_package(package):
    fresh = pickle.loads(pickle.dumps(package))

    def work(own, T):
        ln_phi, jacobian = own.ln_phi_and_jacobian(T, 10e5, Z)
        split = own.flash(Z, temperature=T, pressure=10e5)
        return [*ln_phi, *jacobian.ravel(), *split.phase_fractions, own.single_phase("enthalpy", T, 10e5, Z)]

    temperatures = np.linspace(250, 450, 120).tolist()
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, [fresh] * 120, temperatures)) == [work(package, T) for T in temperatures]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("density", -1.0, 1e5, Z), "T must be finite and above zero"),
        (("density", 300.0, np.nan, Z), "p must be finite"),
        (("density", "300 K", 1e5, Z), "plain number in SI"),
        (("density", 300.0, 1e5, [1, 2]), "one entry for each"),
        (("density", 300.0, 1e5, ic.Q(Z, "kg")), "plain number"),
        (("density", np.ones(2), 1e5, [Z, Z, Z]), "do not broadcast"),
        (("density", 300.0, 1e5, [1, -1, 1]), "negative for 'propane'"),
        (("density", 300.0, 1e5, [0, 0, 0]), "zero throughout"),
        (("density", 300.0, 1e5, {"argon": 1}), "not in this EOS"),
        (("density", 300.0, 1e5, Z, "solid"), "phase must be"),
        (("enthalphy", 300.0, 1e5, Z), "Did you mean 'enthalpy'"),
        (("speedOfSound.Dpressure", 300.0, 1e5, Z), "no derivatives"),
    ],
)
def test_bad_input_is_named(package, arguments, message):
    with pytest.raises(ic.InputError, match=message):
        package.single_phase(*arguments)


def test_bad_flashes_ions_and_families_are_refused(package):
    with pytest.raises(ic.InputError, match="two independent"):
        package.flash(Z, density=1.0, volume=1.0)
    with pytest.raises(ic.InputError, match="Did you mean 'pressure'"):
        package.flash(Z, temperature=300.0, presure=1e5)
    ions = [ic.Species("A", sigma="4 angstrom", charge=1), ic.Species("B", sigma="4 angstrom", charge=-1)]
    with pytest.raises(ic.InputError, match="not neutral"):
        PropertyPackage(ic.model("msa", ions, permittivity=78)).ln_phi_and_jacobian(300.0, 1e5, [1, 2])
    sizes = ic.distributions.SchulzZimm(number_mean="2 kg/mol", dispersity=1.2)
    family = ic.Family("PE", sizes, lambda M: ic.Species("PE", m=M * ic.Q("0.03 mol/g"), sigma="4 angstrom"))
    with pytest.raises(ic.InputError, match="'PE' is a Family"):
        PropertyPackage(ic.model("associating-hard-chain", [family]))


def test_transport_tension_and_overall_properties_are_those_of_the_flash(package):
    found = ic.flash(package.eos, T="320 K", p="10 bar", z=Z)
    y, x = (phase.z.round(6) for phase in found.phases)
    liquid = found.phases[1].viscosity.m, found.phases[1].thermal_conductivity.m
    assert package.single_phase(["viscosity", "thermalConductivity"], 320, 10e5, x) == pytest.approx(liquid, rel=1e-5)
    assert package.two_phase("surfaceTension", 320, 10e5, y, x) == pytest.approx(found.surface_tension.m, rel=1e-5)
    with pytest.raises(ic.NoSolutionError, match="phases that coexist"):
        package.two_phase("surfaceTension", 320, 10e5, y, Z)
    pure = ic.saturation(package.eos, T="320 K", z=[0, 1, 0])
    tension = package.two_phase("surfaceTension", 320, pure.p.m, [0, 1, 0], [0, 1, 0])
    assert tension == pytest.approx(pure.surface_tension.m)
    names = ["heatCapacityCp", "speedOfSound", "density"]
    expected = found.per_mass.cp.m, found.speed_of_sound.m, found.mass_density.m
    assert package.overall(names, Z, temperature=320, pressure=10e5, basis="mass") == pytest.approx(expected)
