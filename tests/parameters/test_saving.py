import json
import os
import sys

import attrs
import pytest
from hypothesis import given, settings, strategies as st

import isochor as ic
from isochor import Q
from isochor.species.distributions import Beta, LogNormal, SchulzZimm, Tabulated
from isochor_models.pc_saft import polymer
from isochor_models.permittivity import Water

SALT = ("+", "-")
IONS = [ic.Species("+", sigma="0.3 nm", charge=1), ic.Species("-", sigma="3.6 angstrom", charge=-1)]
DIMER = ic.Species("dimer", beads=[ic.Bead("p", sigma="3 angstrom", charge=1), ic.Bead(sigma="4 angstrom", charge=-1)])
SIZES = ic.Family(
    "spheres",
    Beta(mean="0.3 nm", width=0.02, maximum="0.6 nm"),
    lambda d: ic.Species("s", sigma=d * ic.math.where(d.m_as("nm") < 0.3, 1, ic.math.exp(-d.m_as("nm") / 9))),
)
MODELS = {
    "cubic": lambda: ic.model(
        "srk",
        ["methane", "CO2"],
        kij={("CO2", "methane"): 0.1},
        ideal_gas=ic.IdealGas({"CO2": (Q([250, 400], "K"), Q([0.8, 0.94], "kJ/(kg*K)"))}),
    ),
    "polymer": lambda: ic.model(
        "pc-saft", ["pentane", polymer("PE", SchulzZimm(number_mean="2 kg/mol", dispersity=2))]
    ),
    "table": lambda: ic.model("pc-saft", ["pentane", polymer("PS", Tabulated(Q([1, 2, 3], "kDa"), [3, 0, 1]))]),
    "brine": lambda: ic.model("epc-saft", ["water", "Na+", "Cl-"]),
    "msa": lambda: ic.model("msa", IONS, permittivity=Water("0.05 L/mol")),
    "sticky": lambda: ic.model("sticky-electrolyte", IONS, permittivity=78.4, energy={SALT: "-30 K"}),
    "binding": lambda: ic.model("binding-msa", IONS, permittivity=78.4, imposed={SALT: 0.25}),
    "beads": lambda: ic.model("polar-dimer", [DIMER], permittivity=40, contact="PY"),
    "sizes": lambda: ic.model("hard-sphere", [SIZES]),
}


@attrs.frozen
class Attraction(ic.Contribution):
    a: float = ic.parameter("K*angstrom**3")
    shape: object = None

    def helmholtz(self, mix):
        return -self.a * mix.density**2 / mix.T


def again(eos, folder):
    ic.save(eos, folder / "model.json")
    return ic.load(folder / "model.json")


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_gives_the_same_bits(tmp_path, name):
    eos = MODELS[name]()
    loaded = again(eos, tmp_path)
    states = [e.state(T="300 K", densities=Q([0.1] * len(eos.names), "mol/L")) for e in (eos, loaded)]
    assert states[0].mu_res.tolist() == states[1].mu_res.tolist()
    assert (loaded.contributions, loaded.ideal_gas) == (eos.contributions, eos.ideal_gas)
    assert ic.sources(loaded) == ic.sources(eos)


@pytest.mark.filterwarnings("ignore:The entropy")
@pytest.mark.parametrize("reference", [None, "formation"])
def test_a_loaded_model_looks_up_no_heat_capacity(tmp_path, monkeypatch, reference):
    names = ["hydrogen", "methane", "water", "sulfur hexafluoride"]
    eos = ic.model("srk", names, kij={}, ideal_gas=ic.IdealGas(reference=reference))
    ic.save(eos, tmp_path / "first.json")
    given = {"T": Q([250, 300, 900], "K"), "p": "100 Pa", "z": [1, 2, 3, 4]}
    expected = [getattr(eos.state(**given), name).m.tolist() for name in ("cp", "h", "s")]
    monkeypatch.setattr("isochor.terms.ideal_gas._substance", None)
    loaded = ic.load(tmp_path / "first.json")
    assert [getattr(loaded.state(**given), name).m.tolist() for name in ("cp", "h", "s")] == expected
    ic.save(loaded, tmp_path / "second.json")
    assert (tmp_path / "second.json").read_text() == (tmp_path / "first.json").read_text()


POSITIVE = st.floats(1e-6, 1e6)


@given(
    name=st.text(min_size=1).filter(str.strip),
    sigma=POSITIVE,
    unit=st.sampled_from(["nm", "angstrom", "inch", "L/m**2"]),
    a=st.floats(-1e100, 1e100),
    kind=st.sampled_from([SchulzZimm, LogNormal]),
    dispersity=st.floats(1.01, 4),
)
def test_any_values_come_back_exactly(tmp_path_factory, name, sigma, unit, a, kind, dispersity):
    sizes = kind(number_mean=Q(sigma, unit), dispersity=dispersity)
    family = ic.Family(name + "s", sizes, lambda d: ic.Species("member", sigma=d * dispersity))
    eos = ic.EOS([ic.Species(name, sigma=Q(sigma, unit)), family], [Attraction(Q(a, "K*nm**3"), (name, [a]))])
    loaded = again(eos, tmp_path_factory.getbasetemp())
    assert (loaded.species[0], loaded.contributions) == (eos.species[0], eos.contributions)
    assert loaded.species[1].distribution == sizes
    assert loaded.species[1].member(Q(sigma, unit)) == family.member(Q(sigma, unit))


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield node, key
        yield from places(child)


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    path, texts = tmp_path_factory.mktemp("saved") / "model.json", []
    for name in ("cubic", "table", "msa", "beads", "sizes"):
        ic.save(MODELS[name](), path)
        texts.append(path.read_text())
    return texts


@settings(max_examples=300)
@given(
    which=st.integers(0, 4),
    place=st.integers(0, 10**4),
    junk=st.sampled_from([None, True, -1, 0, 1e308, 10**30, "", "x", [], [[]], {}, {"float": "nan"}, {"tuple": [1]}]),
)
def test_a_damaged_file_gives_a_model_or_an_input_error(tmp_path_factory, documents, which, place, junk):
    document = json.loads(documents[which])
    node, key = (every := list(places(document)))[place % len(every)]
    node[key] = junk
    (path := tmp_path_factory.getbasetemp() / "damaged.json").write_text(json.dumps(document))
    try:
        outcome = isinstance(ic.load(path), ic.EOS)
    except ic.InputError as error:
        outcome = "damaged.json" in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2"),
        ('"format": "isochor-model"', '"format": "other"', "not a saved model"),
        ("isochor_models.hard_sphere.BMCSL", "this.Zen", "never allowed to import"),
        ("isochor_models.hard_sphere.BMCSL", "subprocess.Popen", "never allowed to import"),
        ('"exp"', '"eval"', "not a known operation"),
        ('"unit": "nanometer"', '"unit": "m**9**9**9"', "not a unit"),
        ('"low_power": ', '"low_power": 100000000', "too small|low_power"),
        ('"contact": "BMCSL"', '"contact": ' + "[" * 99 + "]" * 99, "nested deeper"),
        ('"species": "s"', '"species": "s", "beads": [[1000000000, {"bead": "", "parameters": {}}]]', "at most 100000"),
    ],
    ids=range(9),
)
def test_a_file_cannot_run_code_or_pass_a_limit(tmp_path, documents, old, new, message):
    (path := tmp_path / "model.json").write_text(documents[4].replace(old, new))
    with pytest.raises(ic.InputError, match=message):
        ic.load(path)
    assert "this" not in sys.modules


def test_a_class_that_moved_within_its_package_is_found(tmp_path, documents):
    (path := tmp_path / "model.json").write_text(documents[4].replace("hard_sphere.BMCSL", "old.BMCSL"))
    assert ic.load(path).contributions[0].name == "BMCSL"


@pytest.mark.parametrize(("shape", "message"), [(lambda r: r, "it is code"), ({1}, "a set cannot be written as data")])
def test_what_is_not_data_is_named_and_the_old_file_stays(tmp_path, shape, message):
    (path := tmp_path / "model.json").write_text("old")
    with pytest.raises(ic.InputError, match=f"cannot be saved: Attraction: shape: {message}"):
        ic.save(ic.EOS(IONS, [Attraction("1 K*nm**3", shape)]), path)
    assert path.read_text() == "old"


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ic.InputError, match="No space left"):
        ic.save(MODELS["msa"](), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.json", "old")]


@pytest.mark.parametrize(
    "parent",
    [
        ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2),
        ic.distributions.Tabulated(ic.Q([5, 20, 80], "kg/mol"), [3, 2, 1]),
    ],
)
def test_a_daughter_and_her_daughter_are_saved(tmp_path, parent):
    for _ in range(2):
        eos = ic.model("pc-saft", ["pentane", polymer("HDPE", parent)])
        parent = ic.flash(eos, T="460 K", p="60 bar", w=[0.95, 0.05]).phases[-1].distribution("HDPE")
        eos = ic.model("pc-saft", ["pentane", polymer("HDPE", parent)])
        ic.save(eos, tmp_path / "model.json")
        at = {"T": "460 K", "densities": ["7 mol/L", "0.001 mol/L"]}
        assert ic.load(tmp_path / "model.json").state(**at).p == eos.state(**at).p
