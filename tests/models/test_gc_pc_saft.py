import json

import feos
import pytest

import isochor as ic
from peers import twins
from support.chain_models import CH2, CH3, CO, OH, alcohol, alkane

BRANCH = ic.Bead("C", segments=-0.3, sigma="0.6 angstrom", epsilon_k="0 K", molar_mass="12 g/mol")
MOLECULES = [
    {"identifier": {"name": "ketone"}, "segments": ["CH3", "CO", "CH2", "CH2", "CH3"]},
    {
        "identifier": {"name": "branched"},
        "segments": ["CH3", "C", "CH3", "CH3", "OH"],
        "bonds": [[0, 1], [1, 2], [1, 3], [1, 4]],
    },
]


def record(bead):
    names = {"segments": "m", "molar_mass": "molarweight"}
    fields = {names.get(name, name): getattr(value, "m", value) for name, value in bead.parameters.items()}
    site = {name: fields.pop(name) for name in ("na", "nb", "kappa_ab", "epsilon_k_ab") if name in fields}
    return {"identifier": bead.name, **fields, **({"association_sites": [site]} if site else {})}


@pytest.fixture
def files(tmp_path):
    contents = [
        MOLECULES,
        list(map(record, [CH3, CH2, CO, OH, BRANCH])),
        [{"id1": "CH3", "id2": "OH", "k_ij": 0.03}],
    ]
    for number, content in enumerate(contents):
        (tmp_path / f"{number}.json").write_text(json.dumps(content))
    return [str(tmp_path / f"{number}.json") for number in range(3)]


def test_a_split_from_feos_files_is_that_of_feos(files):
    names = ["ketone", "branched"]
    split = ic.flash(ic.model("gc-pc-saft", names, parameters=files), T="400 K", vapor_fraction=0.5, z=[1, 1])
    twin = feos.EquationOfState.gc_pcsaft(feos.GcParameters.from_json_segments(names, *files))
    twins.require_coexistence(split, *twins.feos_judges(twin))


def test_files_of_groups_are_refused_where_they_cannot_be_read(files):
    with pytest.raises(ic.InputError, match="such as gc-pc-saft"):
        ic.model("pc-saft", ["ketone"], parameters=files)
    with pytest.raises(ic.InputError, match="no file has its group 'CH3'"):
        ic.model("gc-pc-saft", ["ketone"], parameters=files[0])


@pytest.mark.parametrize(
    "member", [lambda n: alcohol("P", n), lambda n: ic.Species("P", beads=[CH3, (20 - n, CH2), (n / 8, OH), CH3])]
)
def test_a_family_in_length_or_composition_equals_its_members(member):
    family = ic.Family("P", ic.distributions.Tabulated([4, 9.5], [3, 1]), member)
    options = {"T": "400 K", "p": "50 bar"}
    eos = ic.model("gc-pc-saft", [alkane("hexane", 6), family])
    listed = ic.model("gc-pc-saft", [alkane("hexane", 6), member(4), member(9.5).replace("long")])
    assert eos.is_truncatable
    found, expected = eos.state(**options, z=[4, 4]), listed.state(**options, z=[4, 3, 1])
    assert (found.a_res, found.mass_density.m) == pytest.approx((expected.a_res, expected.mass_density.m), rel=1e-9)


@pytest.mark.parametrize(
    ("bonds", "cause"),
    [
        ([(0, 1), (1, 2)], "do not join"),
        ([(0, 1), (2, 3)], "do not join"),
        ([(0, 1), (1, 0), (1, 2), (2, 3)], "have a pair twice"),
        ([(0, 1), (1, 4)], "must be pairs"),
        ([(0, 0), (1, 2)], "must be pairs"),
        ([0, 1], "must be pairs"),
    ],
)
def test_bonds_that_do_not_make_a_molecule_are_refused(bonds, cause):
    with pytest.raises(ic.InputError, match=f"bonds of 'a' {cause}"):
        ic.model("gc-pc-saft", [ic.Species("a", beads=[CH3, CH2, CH2, CH3], bonds=bonds)])


def test_a_kij_of_two_molecules_reaches_their_named_beads():
    species, state = (
        [alkane("A", 4), ic.Species("B", beads=[OH, OH])],
        {"T": "400 K", "density": "9 mol/L", "z": [1, 1]},
    )
    by_beads = ic.model("pc-saft", species, kij={("CH2", "OH"): 0.1, ("CH3", "OH"): 0.1}).state(**state)
    assert ic.model("pc-saft", species, kij={("A", "B"): 0.1}).state(**state).a_res == pytest.approx(by_beads.a_res)
    by_slope = ic.model("pc-saft", species, kij_1={("A", "B"): ic.Q(0.1 / (400 - 298.15), "1/K")})
    assert by_slope.state(**state).a_res == pytest.approx(by_beads.a_res)
