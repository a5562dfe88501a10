"""Bad input raises an InputError that names the argument and the remedy; nothing raises a bare error or gives NaN."""

from functools import partial

import attrs
import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor_models.chain import TPT1
from isochor_models.hard_sphere import BMCSL
from isochor_models.msa import MSA
from support.equilibrium_checks import fluid, salt

NAN, Z = float("nan"), [0.5, 0.5]
FEED = {"T": "300 K", "p": "30 bar", "z": Z}
BALL = ic.Species("ball", sigma="3 angstrom")


@pytest.fixture
def gas():
    return fluid("methane", "butane")


@pytest.mark.parametrize("solve", [ic.flash, ic.EOS.state])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T": 300}, "T needs a unit: write T='300 K'"),
        ({"p": "30"}, "p needs a unit: write p='30 bar'"),
        ({"T": np.array([300.0, 310.0])}, "T needs a unit"),
        ({"T": "300 bar"}, "T: .* wrong dimension; give a unit like K"),
        ({"p": Q([1, 2], "m")}, "p: .* wrong dimension"),
        ({"p": "30 barr"}, "p: 'barr' is not a known unit"),
        ({"T": ["300 K", "310 K"]}, r"T must be one quantity: write Q\("),
        ({"T": Q(NAN, "K")}, "T must be finite"),
        ({"p": "inf bar"}, "p must be finite"),
        ({"T": "-300 degC"}, "T must be .*above zero"),
        ({"p": "0 bar"}, "p must be .*above zero"),
        ({"z": [NAN, 1]}, "z must be finite"),
        ({"z": [-0.1, 1.1]}, "z is negative for 'methane'"),
        ({"z": [-1, -1]}, "z is negative"),
        ({"z": [0, 0]}, "z is zero throughout"),
        ({"z": [1, 1, 1]}, "z needs one entry for each of methane, butane"),
        ({"z": {"methan": 1}}, "z: 'methan' .* Did you mean 'methane'"),
        ({"z": Q([1, 1], "kg")}, "z: .* wrong dimension"),
        ({"z": None}, "needs z= .* or w="),
        ({"w": Z}, "either z= .* or w="),
        ({"z": [[1, 1], [1]]}, "z must be a rectangular array"),
        ({"T": Q([1, 2], "K"), "p": Q([1, 2, 3], "bar")}, "do not broadcast"),
        ({"p": None, "density": "100 mol/L"}, "density .* past close packing .* must be below"),
        ({"p": None}, "takes .* of .*density"),
        ({"density": "1 mol/L"}, "takes .* of .*density"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_state(gas, solve, change, message):
    with pytest.raises(ic.InputError, match=message):
        solve(gas, **FEED | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ic.model("pcsaft", ["methane"]), "Did you mean 'pc-saft'"),
        (lambda: ic.model("pc-saft", ["methanee"]), "Did you mean 'methane'"),
        (lambda: ic.model("pc-saft", ["methane"], k_ij={}), "k_ij.*kij"),
        (lambda: ic.model("pc-saft", ["methane", "butane"], kij={("methane", "butan"): 0.1}), "kij: 'butan'"),
        (lambda: ic.model("pc-saft", ["methane", "butane"], kij=0.1), "kij must be a mapping"),
        (lambda: ic.model("pc-saft", [BALL]), "'ball'.*epsilon_k"),
        (lambda: ic.model("peng-robinson", [BALL]), "'ball'.*Tc"),
        (lambda: ic.model("msa", [BALL]), "permittivity"),
        (lambda: ic.Species("ball", sigma=3), "sigma needs a unit"),
        (lambda: ic.Species("ball", sigma="-3 angstrom"), "sigma must be above zero"),
        (lambda: ic.EOS([BALL.replace(chrage=1)], [BMCSL(), MSA(78)]), "Did you mean 'charge'"),
        (lambda: ic.EOS([BALL, BALL], [BMCSL()]), "'ball' is listed 2 times"),
        (lambda: ic.EOS(["methane"], [BMCSL()]), "isochor.model looks up names"),
        (lambda: ic.EOS([BALL], [BMCSL]), r"call it, as in BMCSL\(\)"),
        (lambda: ic.EOS([BALL], [BMCSL(), BMCSL()]), "twice; keep one"),
        (lambda: ic.EOS([BALL.replace(m=2)], [TPT1()]), "HardSphereTerm"),
        (lambda: ic.EOS([BALL], [BMCSL()]).state(T="300 K", p="1 bar").h, "heat capacity of 'ball'.*IdealGas"),
        (lambda: ic.EOS([BALL], [BMCSL()]).state(T="300 K", p="1 bar").mass_density, "molar_mass"),
        (lambda: ic.IdealGas({"ball": 20.8}), "needs a unit"),
        (lambda: ic.IdealGas({"ball": "-20 J/(mol*K)"}), "above zero"),
        (lambda: ic.IdealGas({"ball": (Q([], "K"), Q([], "J/(mol*K)"))}), "one value, or"),
        (lambda: salt(1, -1).state(T="300 K", densities=Q([1, 2], "mol/L")), "densities is not neutral.*Add counter"),
        (lambda: ic.flash(salt(1, -1), T="300 K", p="1 bar", z=[1, 2]), "z is not neutral.*Add counterions"),
        (lambda: ic.critical_point(salt(1, -1), z=[1, 0]), "z is not neutral"),
        (lambda: salt(1, -1).state(T="300 K", densities=Q([50, 50], "mol/L")), "densities .* past close packing"),
        (lambda: ic.binary_diagram(salt(1, -1), T="300 K"), "two neutral components"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_model(call, message):
    with pytest.raises(ic.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("solve", "given", "message"),
    [
        (ic.flash, {"T": "300 K", "vapor_fraction": 1.5}, "between 0 and 1"),
        (ic.flash, {"h": "1 J/mol", "vapor_fraction": 0.5}, "goes with T= or p="),
        (ic.flash, {"h": "1 J/mol", "u": "1 J/mol"}, "h and u together"),
        (ic.flash, {"T": "300 K", "p": "1 bar", "start": "300 K"}, "start must be the result"),
        (ic.saturation, {"T": "300 K"}, "one substance.*bubble_point"),
        (ic.bubble_point, {"T": "300 K", "p": "1 bar"}, "exactly one of T= and p="),
        (ic.dew_point, {"T": "300 K", "retrograde": "no"}, "retrograde must be True or False"),
        (ic.critical_points, {"stable_only": "no"}, "stable_only must be True or False"),
        (ic.cloud_point, {"T": "300 K", "parent": "liquid"}, "parent must be 'dense' or 'vapor'"),
        (ic.phase_envelope, {"T_min": "400 K", "T_max": "300 K"}, "T_max must be above T_min"),
        (ic.EOS.state, {"T": "300 K", "p": "1 bar", "phase": "gas"}, "phase must be 'vapor', 'liquid'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request(gas, solve, given, message):
    with pytest.raises(ic.InputError, match=message):
        solve(gas, z=Z, **given)


def test_results_and_species_are_frozen(gas):
    for frozen in (gas, gas.species[0], gas.state(**FEED), ic.flash(gas, **FEED)):
        with pytest.raises(attrs.exceptions.FrozenInstanceError):
            frozen.T = 1


NONSENSE = [
    None, True, -1, NAN, 1j, "", "hot", b"1 K", [], [[]], [None, 1], ["a", "b"], [[1, 2], [3]], {}, {1: 2}, {1, 2},
    object(), int, np.array(0.5), np.array(["a", "b"]), np.array([1j, 1]), np.zeros((2, 2, 0)), Q(1, "s"), Q(1j, "K"),
    Q([1, 2], "s"), [1e308, 1e308], [Q(1, "mol"), Q(1, "kg")], {"methane": [1, 2]},
]  # fmt: skip
CALLS = {
    "state": (ic.EOS.state, {**FEED, "phase": "vapor"}),
    "state of densities": (ic.EOS.state, {"T": "300 K", "densities": Q([1, 1], "mol/L")}),
    "TP flash": (ic.flash, {**FEED, "start": None}),
    "array flash": (ic.flash, {"T": Q([300, 310], "K"), "h": "-5 kJ/mol", "w": Z, "start": None}),
    "array share": (ic.flash, {"p": Q([1, 2], "bar"), "vapor_fraction": 0.5, "z": Z}),
    "UV flash": (ic.flash, {"u": "-5 kJ/mol", "density": "1 mol/L", "w": Z}),
    "share": (ic.flash, {"T": "300 K", "vapor_fraction": 0.5, "z": Z}),
    "saturation": (ic.saturation, {"T": "300 K", "z": [0, 1]}),
    "bubble point": (ic.bubble_point, {"p": Q([1, 2], "bar"), "z": Z}),
    "dew point": (ic.dew_point, {"T": "300 K", "z": Z, "retrograde": False}),
    "cloud point": (ic.cloud_point, {"density": "1 mol/L", "z": Z, "parent": "dense"}),
    "critical points": (ic.critical_points, {"z": Z, "stable_only": True}),
    "spinodal": (ic.spinodal, {"z": Z}),
    "binodal": (ic.binodal, {"density": "1 mol/L", "z": Z, "T_min": "350 K"}),
    "envelope": (
        ic.phase_envelope,
        {"z": Z, "T_min": "350 K", "T_max": "400 K", "p_max": "20 bar", "vapor_fractions": ()},
    ),
    "binary diagram": (ic.binary_diagram, {"T": "420 K", "p_max": "38 bar", "between": None}),
}
BUILDERS = {
    "model": (partial(ic.model, species=["methane"]), {"name": "pc-saft", "kij": None, "ideal_gas": None}),
    "EOS": (ic.EOS, {"species": [BALL], "contributions": [BMCSL()], "ideal_gas": None}),
    "Species": (ic.Species, {"name": "a", "sigma": "3 nm", "source": "", "charge": 1, "other": 1}),
    "Bead": (ic.Bead, {"sigma": "3 nm"}),
    "IdealGas": (ic.IdealGas, {"heat_capacities": None}),
    "heat capacity": (lambda T, cp: ic.IdealGas({"a": (T, cp)}), {"T": Q([1, 2], "K"), "cp": Q([3, 4], "R")}),
    "ReducedUnits": (ic.ReducedUnits, {"length": "3 nm", "energy": "100 K"}),
    "reduce": (ic.ReducedUnits("3 nm", "100 K").reduce, {"quantity": "1 K"}),
    "MSA": (MSA, {"permittivity": 78}),
}


def assert_no_bare_error(call, arguments):
    """With each argument in turn replaced by nonsense."""
    found = []
    for name in arguments:
        for value in NONSENSE:
            try:
                call(**arguments | {name: value})
            except ic.IsochorError:
                pass
            except Exception as error:
                found.append(f"{name}={value!r:.30}: {error!r:.100}")
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", CALLS)
def test_no_solver_raises_a_bare_error(gas, name):
    solve, arguments = CALLS[name]
    if solve is ic.EOS.state:
        assert_no_bare_error(gas.state, arguments)
    else:
        assert_no_bare_error(solve, {"eos": gas, **arguments})


@pytest.mark.parametrize("name", BUILDERS)
def test_no_constructor_raises_a_bare_error(name):
    assert_no_bare_error(*BUILDERS[name])


PROPERTIES = [
    "T",
    "p",
    "density",
    "z",
    "w",
    "a_res",
    "mu_res",
    "ln_phi",
    "h",
    "s",
    "cp",
    "speed_of_sound",
    "joule_thomson",
]
EXTREMES = {
    "T": [Q(10.0**power, "K") for power in (-30, -3, 1, 4, 9, 30)],
    "p": [Q(10.0**power, "Pa") for power in (-320, -200, -20, 11, 20, 300)],
    "density": [Q(10.0**power, "mol/m**3") for power in (-320, -200, -20)],
    "h": [Q(value, "J/mol") for value in (-1e300, -1e6, 1e9, 1e300)],
    "s": [Q(value, "J/(mol*K)") for value in (-1e300, -1e3, 1e4, 1e300)],
}
ORDINARY = {"T": "300 K", "p": "30 bar", "density": "1 mol/L", "h": "-5 kJ/mol", "s": "-30 J/(mol*K)"}


def test_a_vapor_that_underflows_is_named():
    with pytest.raises(ic.NoSolutionError, match="vapor too thin"):
        ic.flash(fluid("methane", "butane"), T="0.001 K", density="1 mol/L", z=Z)


@pytest.mark.filterwarnings("ignore:The ideal-gas heat capacity .* is extrapolated")
@pytest.mark.parametrize("model", ["pc-saft", "peng-robinson"])
@pytest.mark.parametrize(
    ("solve", "names"),
    [
        *((solve, ("T", other)) for solve in (ic.EOS.state, ic.flash) for other in ("p", "density")),
        *((ic.flash, names) for names in [("p", "h"), ("p", "s"), ("T", "s"), ("p", "density")]),
        *((solve, (name,)) for solve in (ic.bubble_point, ic.dew_point) for name in ("T", "p")),
        (ic.cloud_point, ("density",)),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, tuple) else value.__name__,
)
def test_extreme_values_give_finite_numbers_or_a_refusal(model, solve, names):
    eos, faults = fluid("methane", "butane", model=model), []
    for name in names:
        for value in EXTREMES[name]:
            for field in PROPERTIES:
                try:
                    if field == PROPERTIES[0]:
                        result = None
                        result = solve(eos, z=Z, **{key: ORDINARY[key] for key in names} | {name: value})
                    for phase in getattr(result, "phases", [result] if result else []):
                        if not np.isfinite(Q(getattr(phase, field)).m).all():
                            faults.append(f"{name}={value}: {field} is not finite")
                except ic.IsochorError:
                    pass
                except Exception as error:
                    faults.append(f"{name}={value}: {field}: {error!r:.60}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(("build", "message"), [(ic.Bead, "Bead"), (BMCSL, "contact must be")])
def test_an_array_in_the_place_of_a_name(build, message):
    with pytest.raises(ic.InputError, match=message):
        build(np.array([1.0, 2.0]))
