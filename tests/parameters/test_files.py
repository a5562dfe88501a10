"""Parameter files. The substances are invented."""

import json

import pytest
from hypothesis import given, strategies as st

import isochor as ic
from isochor import Q

ALPHA = {"m": 1.5, "sigma": 3.25, "epsilon_k": 190.5}
BOND = {"na": 1, "nb": 2, "kappa_ab": 0.03, "epsilon_k_ab": 2500.0}
EXPECTED = ic.Species(
    "alphol",
    molar_mass="32.5 g/mol",
    m=1.5,
    sigma="3.25 angstrom",
    epsilon_k="190.5 K",
    **BOND | {"epsilon_k_ab": "2500 K"},
)
LIKE = """Clapeyron Database File,,,,,,,
PCSAFT Like Parameters,,,,,,,
species,DIPPR Number,Mw,segment,sigma,epsilon,n_H,n_e
alphol~|~Älpha alcohol,7,32.5,1.5,3.25,190.5,1,2
betol,,46.0,2.5,3.125,200,1,1
gammane,,86.0,3.0,3.75,240,0,0
"""
ASSOC = """Clapeyron Database File
PCSAFT Assoc Parameters
species1,site1,species2,site2,epsilon_assoc,bondvol,source
alphol,H,alphol,e,2500,0.03,a paper
betol,e,betol,H,2600,0.02,
"""


def record(name, cas=None, **fields):
    return {"identifier": {"name": name, "cas": cas}, "molarweight": 32.5, **ALPHA, **fields}


def pair(first, second, **fields):
    return {"id1": {"name": first}, "id2": {"name": second}, **fields}


@pytest.fixture
def write(tmp_path):
    def write(*contents):
        paths = []
        for content in contents:
            paths.append(
                tmp_path / f"file{len(list(tmp_path.iterdir()))}.{'csv' if isinstance(content, str) else 'json'}"
            )
            paths[-1].write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        return paths

    return write


def energy(eos, z=(0.4, 0.6)):
    return eos.state(T="320 K", density="12 mol/L", z=list(z)).a_res


def test_both_feos_layouts_and_a_plain_table_give_one_species(write):
    new = [record("alphol", "1111-11-1", association_sites=[BOND], diffusion=[1, 2, 3, 4])]
    old = [{"identifier": {"name": "alphol"}, "molarweight": 32.5, "model_record": ALPHA | BOND}]
    plain = "Name,M (g/mol),m,σ / Å,epsilon/k [K],na,nb,kappa_AB,epsilon_k_ab in K\n"  # noqa: RUF001
    plain += "Alphol,32.5,1.5,3.25,190.5,1,2,0.03,2500"
    paths = write(new, old, plain)
    for path in paths:
        assert ic.model("pc-saft", ["alphol"], parameters=[path]).species == (EXPECTED,)
    assert ic.model("pc-saft", ["1111-11-1"], parameters=paths[0]).species[0].replace("alphol") == EXPECTED


@pytest.mark.parametrize(
    "fields",
    [
        {"k_ij": 0.05, "k_ij_1": 1e-3, "k_ij_2": 2e-5, "k_ij_3": 3e-7},
        {"k_ij": [0.05, 1e-3, 2e-5, 3e-7]},
        {"model_record": {"k_ij": [0.05, 1e-3, 2e-5, 3e-7]}},
    ],
)
def test_kij_is_a_cubic_about_25_celsius(write, fields):
    eos = ic.model("pc-saft", ["methane", "n-butane"], parameters=write([pair("butane", "Methane", **fields)]))
    kij = 0.05 + 1e-3 * 21.85 + 2e-5 * 21.85**2 + 3e-7 * 21.85**3
    assert energy(eos) == pytest.approx(energy(ic.model("pc-saft", eos.species, kij={eos.names: kij})), rel=1e-13)


def test_clapeyrons_slope_is_in_the_absolute_temperature(write):
    table = (
        "Clapeyron Database File\nUnlike [csvtype = pair,sep = ;]\nspecies1;species2;k;kT\nmethane;butane;0.35;-0.001"
    )
    eos = ic.model("pc-saft", ["methane", "butane"], parameters=write(table))
    assert energy(eos) == pytest.approx(energy(ic.model("pc-saft", eos.species, kij={eos.names: 0.03})), rel=1e-13)


def test_clapeyrons_sites_bond_only_as_its_rows_say(write):
    betol = record("betol", m=2.5, sigma=3.125, epsilon_k=200, association_sites=[BOND | {"nb": 1}])
    betol["association_sites"][0] |= {"kappa_ab": 0.02, "epsilon_k_ab": 2600}
    names, feos = ["ALPHA  alcohol", "betol"], write([record("alpha alcohol", association_sites=[BOND]), betol])
    apart = ic.model("pc-saft", names, parameters=feos, kappa_ab={tuple(names): 0})
    assert energy(ic.model("pc-saft", names, parameters=write(LIKE, ASSOC))) == pytest.approx(energy(apart), rel=1e-12)
    cross = ASSOC + "".join(f"alphol,{a},betol,{b},2550,{0.0006**0.5},\n" for a, b in ("He", "eH"))
    together = ic.model("pc-saft", names, parameters=write(LIKE, cross))
    assert energy(together) == pytest.approx(energy(ic.model("pc-saft", names, parameters=feos)), rel=1e-12)
    assert ic.sources(together)["kappa[ALPHA  alcohol:H, ALPHA  alcohol:e]"].startswith("a paper (file")


def test_the_user_overrules_files_and_a_later_file_an_earlier_one_whole(write):
    paths = write([record("methane", mu=1.0), pair("methane", "ethane", k_ij=0.1)], [record("methane", m=1.25)])
    eos = ic.model("pc-saft", ["methane", "ethane"], parameters=paths, kij={("ethane", "methane"): 0.2})
    assert eos.species[0].m == 1.25
    assert "mu" not in eos.species[0].parameters
    assert eos.species[1].m == 1.6069
    assert dict(eos.contributions[2].kij) == {("ethane", "methane"): 0.2}


def test_files_with_different_columns_combine_and_chemicals_gives_the_molar_mass(write):
    paths = write(
        "name,Tc [degC],pc [bar]\npropane,96.75,42.5",
        "Clapeyron Database File\nSingle\nspecies,acentricfactor\npropane,0.15",
    )
    (species,) = ic.model("srk", ["C3H8"], parameters=paths).species
    assert (species.Tc, species.pc, species.omega) == (Q(96.75, "degC"), Q(42.5, "bar"), 0.15)
    assert species.molar_mass.m_as("g/mol") == pytest.approx(44.096, abs=1e-3)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([[record("alphol", z=1)]], "record 1: pc-saft does not use charge"),
        (["name,m,sigma [nm],epsilon_k [K],polarizability [angstrom^3]\nalphol,1,0.3,100,2"], "not use polarizability"),
        ([[record("alphol"), record("watter")]], "Is their 'watter' misspelt"),
        ([LIKE.replace("n_H,n_e", "n_d,n_x")], "row 4: pc-saft does not use n_d, n_x"),
        ([[record("alphol")], "species1,species2,kij\na,b,0\nalphol water 0.1"], "row 3: .* is one cell"),
        ([[record("alphol")], "name,m,sigma [nm]\na,1,1\nwater;1.5;3"], "row 3: .* is one cell"),
        ([LIKE, ASSOC], "does not bond with 'water'"),
        ([LIKE.replace(",1,2\n", ",0,0\nalphol,,33,2,3,200,0,0\n")], "row 4 and .* row 5 .* the later is used"),
    ],
)
def test_physics_that_is_not_taken_up_is_warned_of(write, contents, message):
    with pytest.warns(ic.IsochorWarning, match=message):
        ic.model("pc-saft", ["alphol", "water"], parameters=write(*contents))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([record("alphol", lr=12)], "record 1: the field 'lr' is not supported"),
        ([record("alphol", permittivity_record={"PerturbationTheory": {}})], "'PerturbationTheory' is not supported"),
        ([record("alphol", association_sites=[{"na": 1, "rc_ab": 0.4}])], "'rc_ab' is not supported"),
        ([record("alphol", association_sites=[{"na": 1, "kappa_ab": 0.4}])], "both kappa_ab and epsilon_k_ab"),
        ([record("alphol", sigma="3")], "sigma must be a finite number"),
        ([record("alphol", sigma=float("nan"))], "sigma must be a finite number"),
        ([record("alphol", sigma=-3)], "record 1: .* sigma must be above zero"),
        ([record("alphol", sigma=None)], "lacks the parameter 'sigma'.* read from .* record 1"),
        ([record("alphol"), record("alphol", m=2)], "record 1 and .* record 2 both match"),
        ([record("alphol"), pair("alphol", "water", l_ij=0.1)], "'l_ij' is not supported"),
        ([record("alphol"), pair("alphol", "water", k_ij=0.1), pair("water", "alphol", k_ij=0.2)], "two values"),
        ([record("alphal")], "Did you mean 'alphal'"),
        ([{"identifier": "CH3", "m": 1}], "is of groups"),
        ({"format": "isochor-model"}, "isochor.load"),
        ('[{"identifier": {"name": "alphol"}, "m": 1, "m": 2}]', "'m' twice"),
        ('[\n{"identifier": }]', "line 2, column 16"),
        pytest.param("[" * 100_000, "nested deeper", id="deep"),
        (LIKE, "no pair of sites says how they bond.* read from .* row 4"),
        (LIKE.replace("n_e", "T_ref"), "row 4, 'T_ref': this column is not supported"),
        ("name,m,sigma,epsilon_k [K]\nalphol,1,3,100", "row 1, 'sigma': its unit is missing"),
        ("name,m,sigma [K],epsilon_k [K]\nalphol,1,3,100", "wrong dimension"),
        ("name,m,sigma [m**9**9**9],epsilon_k [K]\nalphol,1,3,100", "is not a unit"),
        ("name,m,segments\nalphol,1,3", "both give m"),
        ("m,sigma [nm]\n1,3", "add a column 'name'"),
        ("", "is empty"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(write, content, message):
    with pytest.raises(ic.InputError, match=message) as caught:
        ic.model("pc-saft", ["alphol", "water"], parameters=write(content))
    assert "file0." in str(caught.value) or "Did you mean" in message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon_k_ab": {("water", "water"): "-2000 K"}}, "zero or more"),
        ({"kappa_ab": {("water", "ethanol"): -0.01}}, "zero or more"),
        ({"kappa_ab": {("water:a", "ethanol"): 0.01}}, "two species, or two sites"),
        ({"kappa_ab": {("water", "hexane"): 0.01}}, "no site of 'hexane' bonds"),
    ],
)
def test_cross_association_that_cannot_act_is_refused(options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("pc-saft", ["water", "ethanol", "hexane"], **options)


@pytest.mark.parametrize(
    ("again", "message"),
    [({"identifier": "A", **ALPHA, "m": 2}, "different values"), ({"id1": "B", "id2": "A", "k_ij": 0.2}, "two values")],
)
def test_a_group_or_a_pair_of_groups_with_two_values_is_refused(write, again, message):
    entries = [{"identifier": name, **ALPHA} for name in "AB"] + [{"id1": "A", "id2": "B", "k_ij": 0.1}]
    entries.append({"identifier": {"name": "alphol"}, "segments": ["A", "B"]})
    with pytest.raises(ic.InputError, match=f"record 5 give .* {message}"):
        ic.model("gc-pc-saft", ["alphol"], parameters=write([*entries, again]))


def test_pairs_that_the_model_cannot_take_are_refused(write):
    with pytest.raises(ic.InputError, match="record 1: srk has no option 'kij_2'"):
        ic.model("srk", ["methane", "ethane"], parameters=write([pair("methane", "ethane", k_ij=[0.1, 0.01, 0.001])]))
    with pytest.raises(ic.InputError, match="row 4: 'ethanol' has no sites 'H'"):
        ic.model("pc-saft", ["ethanol"], parameters=write(ASSOC.replace("alphol", "ethanol")))


@pytest.mark.parametrize(
    ("paths", "message"), [(["nowhere.csv"], "cannot be read"), ([3], "not the path"), ({}, "list")]
)
def test_a_wrong_path_is_refused(paths, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("pc-saft", ["water"], parameters=paths)


def test_a_changed_file_is_read_again(write):
    (path,) = write([record("alphol")])
    ic.model("pc-saft", ["alphol"], parameters=path)
    path.write_text(json.dumps([record("alphol", m=2.5)]))
    assert ic.model("pc-saft", ["alphol"], parameters=path).species[0].m == 2.5


SIZES = st.floats(1e-3, 1e3)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*BOND, "id", "data"]), inner),
    max_leaves=6,
)


@given(m=SIZES, sigma=SIZES, epsilon_k=SIZES, mu=SIZES, is_old=st.booleans())
def test_every_digit_of_a_feos_record_arrives(tmp_path_factory, m, sigma, epsilon_k, mu, is_old):
    fields = {"m": m, "sigma": sigma, "epsilon_k": epsilon_k, "mu": mu}
    entry = {"identifier": {"name": "a"}, **({"model_record": fields} if is_old else fields)}
    (path := tmp_path_factory.getbasetemp() / "digits.json").write_text(json.dumps([entry]))
    expected = ic.Species("a", m=m, sigma=Q(sigma, "angstrom"), epsilon_k=Q(epsilon_k, "K"), mu=Q(mu, "debye"))
    assert ic.model("pc-saft", ["a"], parameters=path).species == (expected,)


@given(
    field=st.sampled_from(["m", "association_sites", "permittivity_record", "model_record", "k_ij", "id2"]), junk=JSON
)
def test_any_json_in_a_field_gives_a_model_or_an_input_error(tmp_path_factory, field, junk):
    entries = [record("alphol"), pair("alphol", "water", k_ij=0.1)]
    entries[field in ("k_ij", "id2")][field] = junk
    (path := tmp_path_factory.getbasetemp() / "junk.json").write_text(json.dumps(entries))
    try:
        outcome = ic.model("pc-saft", ["alphol", "water"], parameters=path).names
    except ic.InputError as error:
        outcome = str(error)
    assert outcome == ("alphol", "water") or "junk.json" in outcome
