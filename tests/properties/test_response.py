"""The heat capacities and speed of sound of phases in equilibrium, against differences of flashes."""

import pytest

import isochor as ic
from support.light_oil import oil

STEP = 1e-5


def wet():
    return ic.model("peng-robinson", ["water", "hexane", "methane"], kij={})


CASES = {
    "one phase": (wet, [0, 1, 1], {"T": "350 K", "p": "400 bar"}, 1),
    "two": (wet, [0, 1, 1], {"T": "350 K", "p": "50 bar"}, 2),
    "three": (wet, [1, 1, 1], {"T": "320 K", "p": "5 bar"}, 3),
    "family": (oil, [1, 1], {"T": "450 K", "p": "20 bar"}, 2),
    "brine": (lambda: ic.model("epc-saft", ["water", "Na+", "Cl-"]), [50, 1, 1], {"T": "380 K", "p": "1.15 bar"}, 2),
    "pure": (wet, [0, 1, 0], {"T": "350 K", "vapor_fraction": 0.3}, 2),
    "heteroazeotrope": (wet, [1, 1, 0], {"T": "320 K", "vapor_fraction": 0.3}, 3),
}


@pytest.mark.parametrize("case", CASES)
def test_each_is_a_slope_between_flashes(case):
    make, z, given, count = CASES[case]
    eos = make()
    found = ic.flash(eos, z=z, **given)
    assert found.phase_count == count

    def slope(of, by, fixed):
        low, high = (
            ic.flash(eos, z=z, **{by: getattr(found, by) * (1 + side * STEP), fixed: getattr(found, fixed)})
            for side in (-1, 1)
        )
        return ((getattr(high, of) - getattr(low, of)) / (getattr(high, by) - getattr(low, by))).magnitude

    assert found.cv.magnitude == pytest.approx(slope("u", "T", "density"), rel=1e-5)
    assert found.speed_of_sound.magnitude == pytest.approx(slope("mass_density", "p", "s") ** -0.5, rel=1e-5)
    if "p" in given:
        assert found.cp.magnitude == pytest.approx(slope("h", "T", "p"), rel=1e-4)
    else:
        with pytest.raises(ic.NoSolutionError, match="infinite"):
            found.cp  # noqa: B018


def test_a_bubble_point_has_the_limit_from_inside():
    bubble, inside = (ic.flash(wet(), T="350 K", vapor_fraction=share, z=[0, 8, 2]) for share in (0, 1e-8))
    assert bubble.speed_of_sound.magnitude == pytest.approx(inside.speed_of_sound.magnitude, rel=1e-5)
    assert bubble.speed_of_sound < bubble.phases[1].speed_of_sound / 2
    assert bubble.per_mass.cp.magnitude == pytest.approx((inside.cp / inside.molar_mass).m_as("J/(kg*K)"), rel=1e-5)
