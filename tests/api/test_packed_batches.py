"""What a batch computes for all points at once is what each point gives by itself."""

import pickle
import warnings
from functools import partial
from operator import attrgetter

import attrs
import numpy as np
import pandas as pd
import pytest

import isochor as ic
from isochor import Q
from isochor.adapters.frames import to_dataframe
from isochor.batch import Points
from isochor.discretization.phase_array import PhaseArray
from isochor.equilibrium.arrays.packed import PackedEquilibria
from isochor.equilibrium.results import split_of
from isochor_models.hard_sphere import BMCSL
from isochor_models.pc_saft import polymer
from support.equilibrium_checks import assert_same as assert_same_split, fluid, salt
from support.light_oil import oil

T = Q([[260.0], [300.0], [np.nan], [420.0]], "K")
P = Q([0.5, 12.0, -1.0, 90.0, 300.0], "bar")
TRANSPORT = "viscosity", "thermal_conductivity"
PROPERTIES = [name for name, value in vars(ic.State).items() if isinstance(value, property)]
THERMODYNAMIC = [name for name in PROPERTIES if name not in ("names", "per_mass", "terms", *TRANSPORT)]


def assert_same(batch, *path):
    whole, each = batch, batch
    for name in path[:-1]:
        whole, each = getattr(whole, name), each.map(lambda item, name=name: getattr(item, name))
    whole, each = getattr(whole, path[-1]), each.map(lambda item: getattr(item, path[-1]))
    assert getattr(whole, "units", None) == getattr(each, "units", None)
    whole, each = (
        np.ma.filled(getattr(v, "magnitude", v), np.nan if path[-1] != "phase_count" else 0) for v in (whole, each)
    )
    np.testing.assert_allclose(whole, each, rtol=1e-9, atol=1e-13, err_msg=str(path), strict=True)


def mixtures():
    lengths = ic.distributions.SchulzZimm(number_mean="2 kg/mol", dispersity=2)
    yield fluid("methane", "butane"), {"z": [0.4, 0.6]}
    yield fluid("methane", "butane"), {"z": [[0.4, 0.6], [0, 2], [1, 1], [-1, 2], [5, 1]]}
    yield fluid("methane", "butane"), {"w": [[0.4, 0.6], [0, 2], [1, 1], [0, 0], [5, 1]]}
    yield ic.model("pc-saft", ["pentane", polymer("HDPE", lengths)]), {"w": [0.9, 0.1]}


@pytest.mark.filterwarnings("ignore:The ideal-gas heat capacity")
@pytest.mark.parametrize("case", range(4))
@pytest.mark.parametrize(
    "given", [{"p": P}, {"p": P, "phase": "vapor"}, {"density": Q([1, 150, 0, 500, 1e5], "kg/m**3")}]
)
def test_states_are_those_of_single_calls(case, given):
    eos, composition = list(mixtures())[case]
    batch = eos.state(T=T, **given, **composition)
    for index in np.ndindex(batch.shape):
        own = {name: value if name == "phase" else value[index[1]] for name, value in given.items()}
        own |= {name: value[index[1]] if np.ndim(value) > 1 else value for name, value in composition.items()}
        try:
            alone = eos.state(T=T[index[0], 0], **own)
        except ic.IsochorError as error:
            assert type(batch.errors[index]) is type(error)  # noqa: PT017
        else:
            np.testing.assert_allclose(batch[index].densities.m, alone.densities.m, rtol=1e-11)
    assert 0 < batch.ok.sum() < batch.ok.size
    for name in THERMODYNAMIC:
        assert_same(batch, name)
        assert_same(batch[:, :2], name)
    assert_same(batch, "per_mass", "cp")


@pytest.mark.parametrize("solver", ["flash", "bubble_point", "dew_point"])
def test_equilibria_read_as_their_points_do(solver):
    eos, z = fluid("methane", "butane"), [[0.4, 0.6], [0, 2], [1, 1], [-1, 2], [5, 1]]
    batch = getattr(ic, solver)(eos, T=T, z=z, **({"p": P} if solver == "flash" else {}))
    for part in (batch, batch[1], batch[::-1, :2], pickle.loads(pickle.dumps(batch))):
        for name in (
            "T",
            "p",
            "phase_count",
            "fractions",
            "mass_fractions",
            "volume_fractions",
            "density",
            "u",
            "h",
            "s",
            "mass_density",
            "molar_mass",
            "cv",
            "cp",
            "speed_of_sound",
        ):
            assert_same(part, name)
        assert_same(part, "per_mass", "h")
        for role in ("phases",) if solver == "flash" else ("phases", "parent", "shadow"):
            assert_same(part, role, "z")
            assert_same(part, role, "speed_of_sound")


@pytest.mark.parametrize("solver", ["state", "flash", "bubble_point"])
def test_a_table_is_that_of_the_points(solver):
    eos, given = fluid("methane", "butane"), {"T": T, "z": [0.4, 0.6]} | ({} if solver == "bubble_point" else {"p": P})
    batch = eos.state(**given) if solver == "state" else getattr(ic, solver)(eos, **given)
    whole, each = (
        to_dataframe(b, ["p", "h", "densities", "ln_phi"], units={"p": "bar"}) for b in (batch, batch.each(lambda x: x))
    )
    pd.testing.assert_frame_equal(whole, each, rtol=1e-9)
    assert whole.attrs == each.attrs


def test_a_batch_warns_of_a_heat_capacity_beyond_its_range():
    states = fluid("methane", "butane").state(T=Q([300, 9000], "K"), p="1 bar", z=[0.5, 0.5])
    assert np.isfinite(states[:1].cp.m).all()
    with pytest.warns(ic.IsochorWarning, match="extrapolated"):
        _ = states.cp


def test_a_caloric_flash_warns_of_a_component_that_only_a_middle_point_holds():
    table = Q([200, 250], "K"), Q([80, 90], "J/(mol*K)")
    eos = ic.model("pc-saft", ["methane", "butane"], kij={}, ideal_gas=ic.IdealGas({"butane": table}))
    given = {"p": "1 bar", "h": Q([1, 5, 8], "kJ/mol")}
    assert ic.flash(eos, z=[[1, 0], [1, 1e-4], [1, 0]], **given).ok.all()
    with pytest.warns(ic.IsochorWarning, match="'butane' is extrapolated"):
        T = ic.flash(eos, z=[[1, 0], [1, 1], [1, 0]], **given).T.m
    assert T[0] < T[1] < T[2]


@pytest.mark.parametrize("eos", [fluid("methane", "butane"), salt(2, -1)], ids=["neutral", "ions"])
@pytest.mark.parametrize("by_name", [False, True])
def test_states_at_given_densities_need_no_single_call(eos, by_name, monkeypatch):
    rows = np.array([[0.1, 0.2], [1, 2], [0, 0], [-1, -2], [np.nan, 1], [1e4, 2e4], [0.1, 0.3]])
    densities = Q(rows, "mol/L")
    if by_name:
        given = {"z": pd.DataFrame(rows[:, ::-1], columns=eos.names[::-1]), "density": densities.sum(axis=1)}
    else:
        given = {"densities": densities}
    left, solve_each = [], Points.solve_each
    monkeypatch.setattr(Points, "solve_each", lambda *args: left.extend(args[2]) or solve_each(*args))
    batch = eos.state(T="900 K", **given)
    assert left == np.flatnonzero(~batch.ok).tolist() == [2, 3, 4, 5] + [6] * ("ion 0" in eos.names)
    for k in np.flatnonzero(batch.ok):
        assert batch.mu_res[k].data == pytest.approx(eos.state(T="900 K", densities=densities[k]).mu_res, rel=1e-12)


@pytest.mark.filterwarnings("ignore:The ideal-gas heat capacity")
@pytest.mark.parametrize("solver", ["flash", "bubble_point"])
def test_a_family_is_refined_as_far_as_in_single_calls(solver):
    masses = ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2, maximum="400 kg/mol")
    eos, solve = ic.model("pc-saft", ["pentane", polymer("HDPE", masses)]), getattr(ic, solver)
    w = np.array([[0.95, 0.05], [0.9, 0.1], [-1, 2], [1, 0], [0.8, 0.2]])
    given = {"T": Q([460, 460, 460, 400, 400], "K"), "w": w}
    given |= {"p": Q([30, 150, 50, 50, 5], "bar")} if solver == "flash" else {"T": given["T"] - Q(70, "K")}
    batch = solve(eos, **given)
    assert batch.ok.tolist() == [True, True, False, True, True]
    for k in (0, 1, 3, 4):
        alone = solve(eos, **{name: values[k] for name, values in given.items()})
        assert split_of(batch[k]).grid is split_of(alone).grid
        assert_same_split(batch[k], alone)
    for part in (batch, batch[::-1], pickle.loads(pickle.dumps(batch[1:]))):
        for path in ("p", "phase_count", "fractions", "h", "per_mass.s", "phases.w", "phases.per_mass.h", "cv"):
            assert_same(part, *path.split("."))
    pd.testing.assert_frame_equal(to_dataframe(batch), to_dataframe(batch.each(lambda x: x)), rtol=1e-9)


@attrs.frozen
class Wary(ic.Contribution):
    def helmholtz(self, mix):
        mix.warn_if(mix.T > 500, "Too hot.")
        return 0 * mix.density


def test_a_model_with_a_family_warns_in_arrays_too():
    sizes = ic.distributions.Beta(mean="3 angstrom", width=0.02, maximum="6 angstrom")
    eos = ic.EOS([ic.Family("spheres", sizes, lambda d: ic.Species("sphere", sigma=d))], [BMCSL(), Wary()])
    for solve in (eos.state, partial(ic.flash, eos)):
        assert solve(T=Q([300, 400], "K"), p="1 bar").ok.all()
        with pytest.warns(ic.IsochorWarning, match="Too hot"):
            solve(T=Q([300, 600], "K"), p="1 bar")


@pytest.fixture
def assert_at_once(monkeypatch):
    """The values, masks and warnings are those of the points, of which none is made."""

    def check(batch, read):
        def outcome(function):
            with warnings.catch_warnings(record=True, action="always", category=ic.IsochorWarning) as caught:
                values = function()
            messages = {str(own.message) for own in caught if own.category is ic.IsochorWarning}
            return np.ma.filled(getattr(values, "magnitude", values), np.nan), getattr(values, "units", None), messages

        each = outcome(lambda: batch.map(read))
        with monkeypatch.context() as patch:
            patch.delattr(PhaseArray, "one")
            patch.setattr(PackedEquilibria, "__getitem__", None)
            whole = outcome(lambda: read(batch))
        np.testing.assert_allclose(whole[0], each[0], rtol=1e-9, atol=1e-13, strict=True)
        assert whole[1:] == each[1:]
        return np.isnan(whole[0]), " ".join(whole[2])

    return check


def with_coefficients():
    given = {"viscosity": (-0.8, -2.0, -0.3, -0.05), "thermal_conductivity": (-0.15, -0.64, 1.2, -0.017)}
    return ic.model("pc-saft", [own.replace(**given) for own in fluid("methane", "butane").species], kij={})


@pytest.mark.parametrize("name", ["cp", "ln_phi", *TRANSPORT])
@pytest.mark.parametrize("make", [partial(fluid, "methane", "butane"), with_coefficients])
def test_a_state_that_lacks_a_property_is_masked_and_holds_up_no_other(make, name, assert_at_once):
    z, density = [[0, 1], [1, 9], [1, 9], [1, 0], [1, 1], [1, 0]], Q([10, 7, 1e-3, 10, -1, 1e-120], "mol/L")
    is_masked, _ = assert_at_once(make().state(T="300 K", density=density, z=z), attrgetter(name))
    assert is_masked.reshape(6, -1).all(axis=1).tolist() == [False, True, False, False, True, False]


@pytest.mark.parametrize("name", TRANSPORT)
def test_transport_warns_of_what_any_point_does_and_of_nothing_else(name, assert_at_once):
    water, hexane = fluid("water", "hexane").species
    gas = ic.IdealGas({"solvent": "143 J/(mol*K)"})
    eos = ic.model("pc-saft", [water, hexane.replace("solvent")], kij={}, ideal_gas=gas)
    states = eos.state(T="300 K", p="1 bar", z=[[1, 0], [3, 1]])
    assert assert_at_once(states[:1], attrgetter(name))[1] == ""
    messages = assert_at_once(states, attrgetter(name))[1]
    assert "as polar as 'water'" in messages
    assert "of 'solvent' as a liquid" in messages


def test_transport_and_activities_of_a_family(assert_at_once):
    phases = ic.flash(oil(), T=Q([350, 355, 450], "K"), p="20 bar", z=[[1, 1], [1, 1], [1, 0]]).phases
    assert "'oil' as a liquid" in assert_at_once(phases[:2, 1], attrgetter("viscosity"))[1]
    with pytest.warns(ic.IsochorWarning, match="'oil' as a liquid or gas"):
        assert phases.viscosity.m.count() == 5
    assert_at_once(phases, lambda state: state.activity("mole fraction", reference="pure liquid").ln_gamma)


@pytest.mark.parametrize("scale", ["molar", "molal", "mole fraction"])
def test_activities(scale, assert_at_once):
    z = [[55, 0, 0], [55, 1, 1], [55, 1, 2], [55, 3, 3]]
    states = fluid("water", "Na+", "Cl-", model="epc-saft").state(T=Q([[300], [320]], "K"), p="1 bar", z=z)
    for read in (attrgetter("ln_gamma"), attrgetter("osmotic_coefficient"), lambda own: own.mean("NaCl")):
        assert_at_once(states, lambda state, read=read: read(state.activity(scale, solvent="water")))


def test_an_activity_whose_reference_does_not_exist_has_that_error():
    states = fluid("methane", "butane").state(T="300 K", density=Q([0.01, 7, 10], "mol/L"), z=[0, 1])
    activities = states.activity("molar", solvent="butane")
    assert activities.status.tolist() == ["ok", "no solution", "ok"]
    assert "pressure must be positive" in str(activities.errors[1,])
    assert activities.gamma("butane").mask.tolist() == [False, True, False]
    with pytest.raises(ic.NoSolutionError, match="pressure must be positive"):
        states[1:2].activity("molar", solvent="butane")


def test_terms(assert_at_once):
    states = salt(2, -1).state(T="900 K", density=Q([0.1, -1, 2], "mol/L"), z=[1, 2])
    for term, values in states[0].terms.items():
        for name, value in values.items():
            if not isinstance(value, dict):
                assert_at_once(states, lambda state, term=term, name=name: state.terms[term][name])
    shares = pickle.loads(pickle.dumps(states.terms["MSA"]))[::2]
    assert to_dataframe(shares).a_res.tolist() == pytest.approx(shares.a_res)


@pytest.mark.parametrize("name", ["cv", "cp", "speed_of_sound", "galvani_potentials"])
def test_splits_with_ions(name, assert_at_once):
    brine, z = fluid("water", "Na+", "Cl-", model="epc-saft"), [[50, 1, 1], [50, 1, 1], [50, 0, 0]]
    splits = ic.flash(brine, T=Q([370, 380, 380], "K"), p="1.15 bar", z=z)
    assert splits.phase_count.tolist() == [1, 2, 1]
    assert_at_once(splits, attrgetter(name))


def test_the_lines_of_diagrams(assert_at_once):
    eos = fluid("methane", "butane")
    diagram = ic.phase_envelope(eos, z=[0.4, 0.6])
    for path in ("p", "parent.density", "shadow.z", "phases.packing_fraction"):
        assert_same(diagram.curves[0], *path.split("."))
    assert (np.diff(diagram.curves[0].phases.packing_fraction) > -1e-12).all()
    assert_at_once(ic.spinodal(eos, z=[0.4, 0.6])[0], attrgetter("p"))
    pd.testing.assert_frame_equal(to_dataframe(diagram), to_dataframe([diagram]).drop(columns="item"), rtol=1e-9)


def test_an_empty_batch_gives_empty_arrays_but_no_pardon():
    eos, none = fluid("methane", "butane"), Q(np.empty((0, 3)), "K")
    states, splits = eos.state(T=none, p="1 bar", z=[1, 1]), ic.flash(eos, T=none, h="1 kJ/mol", z=[1, 1])
    assert states.viscosity.m_as("Pa*s").shape == splits.cp.m_as("J/(mol*K)").shape == (0, 3)
    assert states.ln_phi.shape == (0, 3, 2)
    with pytest.raises(ic.InputError, match="wrong dimension"):
        eos.state(T=none, p="1 K", z=[1, 1])


def test_a_missing_entry_of_a_table_fails_its_point_alone():
    z = pd.DataFrame({"butane": [0.9, None], "methane": [0.1, 0.2]}).convert_dtypes()
    assert ic.flash(fluid("methane", "butane"), T="300 K", p="1 bar", z=z).status.tolist() == ["ok", "bad input"]


def test_a_property_that_no_point_has_says_why_whatever_else_failed():
    splits = ic.flash(fluid("methane", "butane"), T=Q([-1, 500], "K"), p="1 bar", z=[1, 1])
    for name, cause in (("surface_tension", "one phase"), ("galvani_potentials", "Without ions")):
        with pytest.raises(ic.NoSolutionError, match=cause):
            getattr(splits, name)


def test_transport_of_a_long_array_is_that_of_its_parts():
    states = fluid("methane", "butane").state(T=Q(np.linspace(300, 400, 10_001), "K"), p="200 bar", z=[1, 1])
    assert states.viscosity.m[::2500] == pytest.approx(states[::2500].viscosity.m, rel=1e-12)
