"""Phase equilibria of families, against the same species listed one by one and against exact relations."""

import numpy as np
import pytest
from scipy.integrate import simpson

import isochor as ic
from isochor import Q
from isochor.species.distributions import Beta, LogNormal, SchulzZimm, Tabulated
from support.polydisperse_fluids import PENTANE, UNITS, charged_spheres, one_by_one, polyethylene

MASSES = Tabulated(Q([1, 8, 60], "kg/mol"), [0.2, 0.5, 0.3], by="weight")
FLORY = SchulzZimm(number_mean="20 kg/mol", dispersity=2)
SOLUTION = {"T": "460 K", "w": [0.95, 0.05]}
METHANE = ic.Species("methane", m=1, sigma="3.7039 angstrom", epsilon_k="150.03 K")


def solution(distribution):
    return ic.model("pc-saft", [PENTANE, polyethylene(distribution)])


def oil(distribution):
    def member(n):
        size, depth = Q(3.95 - 1 / (n + 1), "angstrom"), Q(255 - 120 / (n + 1), "K")
        return ic.Species("oil", m=0.8 + 0.38 * n, sigma=size, epsilon_k=depth)

    return ic.Family("oil", distribution, member)


def alcohols(distribution, energy=lambda n: 2600):
    def member(n):
        sites = {"na": 1, "nb": 1, "kappa_ab": 0.01, "epsilon_k_ab": Q(energy(n), "K")}
        return ic.Species("alcohol", m=1.5 + 0.33 * n, sigma="3.6 angstrom", epsilon_k="250 K", **sites)

    return ic.Family("alcohols", distribution, member)


def assert_splits_as_listed(recipe, components, z, conditions, kij=None, **options):
    """Compares every member's density in every phase, and returns both splits."""
    members = {c.name: one_by_one(c) if isinstance(c, ic.Family) else [c] for c in components}
    listed_options = dict(options)
    if kij:
        options["kij"] = kij
        listed_options["kij"] = {
            (s.name, t.name): k for (a, b), k in kij.items() for s in members[a] for t in members[b]
        }

    def spread(amounts, distribution_of):
        parts = zip(amounts, components, strict=True)
        return np.hstack([x * distribution_of(c).weights if isinstance(c, ic.Family) else x for x, c in parts])

    split = ic.flash(ic.model(recipe, components, **options), z=z, **conditions)
    listed_eos = ic.model(recipe, [s for group in members.values() for s in group], **listed_options)
    listed = ic.flash(listed_eos, z=spread(z, lambda c: c.distribution), **conditions)
    assert split.phase_count == listed.phase_count > 1
    np.testing.assert_allclose(split.fractions, listed.fractions, rtol=1e-8)
    for phase, twin in zip(split.phases, listed.phases, strict=True):
        densities = spread(phase.densities.m, lambda c: phase.distribution(c.name))  # noqa: B023 - used at once
        np.testing.assert_allclose(densities, twin.densities.m, rtol=1e-7)
        assert phase.u_res == pytest.approx(twin.u_res, rel=1e-8)
    return split, listed


@pytest.mark.parametrize("kij", [None, {("pentane", "PE"): 0.005}])
def test_a_polymer_splits_as_its_members_do(kij):
    components = [PENTANE, polyethylene(MASSES)]
    assert_splits_as_listed("pc-saft", components, [0.999, 0.001], {"T": "460 K", "p": "60 bar"}, kij)


def test_members_that_differ_in_size_and_energy():
    components, kij = [METHANE, oil(Tabulated([4, 8, 16], [5, 3, 1]))], {("methane", "oil"): 0.03}
    assert ic.model("pc-saft", components).is_truncatable
    assert_splits_as_listed("pc-saft", components, [0.7, 0.3], {"T": "350 K", "p": "50 bar"}, kij)


def test_two_families():
    wax = polyethylene(Tabulated(Q([0.2, 0.5], "kg/mol"), [2, 1]))
    components, kij = [oil(Tabulated([3, 6], [3, 1])), wax], {("oil", "PE"): 0.02}
    assert_splits_as_listed("pc-saft", components, [0.8, 0.2], {"T": "400 K", "p": "10 bar"}, kij)


def test_a_family_in_a_cubic():
    def cut(n):
        return ic.Species("cut", Tc=Q(190 * n**0.52, "K"), pc=Q(75 / n**0.55, "bar"), omega=0.05 * n)

    methane = ic.Species("methane", Tc="190.6 K", pc="46 bar", omega=0.011)
    components = [methane, ic.Family("cuts", Tabulated([4, 8, 16], [5, 3, 1]), cut)]
    conditions = {"T": "350 K", "p": "50 bar"}
    assert_splits_as_listed("peng-robinson", components, [0.7, 0.3], conditions, {("methane", "cuts"): 0.03})


def test_members_with_sites():
    components = [METHANE, alcohols(Tabulated([2, 4, 8], [5, 3, 1]))]
    assert ic.model("pc-saft", components).is_truncatable
    assert_splits_as_listed("pc-saft", components, [0.5, 0.5], {"T": "400 K", "p": "20 bar"})


def test_a_charged_family_keeps_each_phase_neutral():
    sizes = Tabulated(Q([0.8, 1, 1.3], "nm"), [1, 2, 1])
    cations = ic.Family("cations", sizes, lambda s: ic.Species("cation", sigma=s, charge=s / Q("1 nm")))
    components = [cations, ic.Species("anion", sigma="0.7 nm", charge=-1.025)]
    conditions = {"T": UNITS.temperature(0.08), "density": UNITS.density(0.03)}
    split, listed = assert_splits_as_listed("msa", components, [0.5, 0.5], conditions, permittivity=1)
    assert split.galvani_potentials[1].m == pytest.approx(listed.galvani_potentials[1].m, rel=1e-7)
    for phase in split.phases:
        charge = phase.distribution("cations").number_mean.m_as("nm")
        assert phase.z[0] * charge == pytest.approx(phase.z[1] * 1.025, rel=1e-10)


def test_a_family_that_is_not_truncatable_says_so_and_still_splits():
    components = [METHANE, alcohols(Tabulated([2, 4, 8], [5, 3, 1]), lambda n: 2800 - 50 * n)]
    with pytest.warns(ic.IsochorWarning, match="not truncatable in the family 'alcohols'"):
        assert_splits_as_listed("pc-saft", components, [0.5, 0.5], {"T": "400 K", "p": "20 bar"})


def test_pseudo_components_converge_on_the_answer_of_the_moments():
    class Attraction(ic.Contribution):
        def helmholtz(self, mix):
            return -1.2e5 / mix.T * mix.pair_sum(self.strength)

        def strength(self, s, t):
            return s.m * t.m

    class Disguised(Attraction):
        def strength(self, s, t):
            return ic.math.exp(ic.math.log(s.m * t.m))

    lengths = Beta(mean=2, width=0.05, maximum=4)
    chains = [ic.Family("chains", lengths, lambda m: ic.Species("chain", m=m, sigma="3.5 angstrom"))]
    repulsion = ic.model("hard-chain", chains).contributions
    with pytest.warns(ic.IsochorWarning, match="pseudo-components"):
        pseudo = ic.EOS(chains, [*repulsion, Disguised()])
    exact = ic.EOS(chains, [*repulsion, Attraction()])
    assert exact.is_truncatable
    assert not pseudo.is_truncatable
    found, expected = (ic.flash(eos, T="500 K", density="3 mol/L").phases for eos in (pseudo, exact))
    assert len(found) == 2
    for phase, twin in zip(found, expected, strict=True):
        assert phase.density.m == pytest.approx(twin.density.m, rel=1e-6)
        x = np.array([1.2, 2, 2.9])
        np.testing.assert_allclose(phase.distribution("chains").pdf(x), twin.distribution("chains").pdf(x), rtol=1e-4)


def assert_coexisting(split):
    """Each phase, made anew from its members' densities, has the same pressure and potentials."""
    family = split.phases[0].distribution("PE")
    listed = ic.model("pc-saft", [PENTANE, *one_by_one(polyethylene(Tabulated(family.values, family.weights)))])
    potentials = []
    for phase in split.phases:
        densities = np.hstack([phase.densities[:1], phase.densities[1] * phase.distribution("PE").weights])
        state = listed.state(T=split.T, densities=densities)
        assert state.p.m == pytest.approx(split.p.m, rel=1e-7)
        potentials.append(np.log(densities.m) + state.mu_res)
    np.testing.assert_allclose(np.diff(potentials, axis=0), 0, atol=1e-7)


def test_three_phases_at_fixed_volume_and_at_fixed_pressure():
    eos = solution(Tabulated(Q([1, 4, 12], "kg/mol"), [0.2, 0.5, 0.3], by="weight"))
    closed = ic.flash(eos, density="250 kg/m**3", **SOLUTION)
    assert closed.phase_count == 3
    assert_coexisting(closed)
    pressed = ic.flash(eos, p=closed.p, **SOLUTION)
    np.testing.assert_allclose(pressed.volume_fractions, closed.volume_fractions, rtol=1e-5)


@pytest.mark.parametrize(
    ("conditions", "count"), [({"p": "100 bar"}, 2), ({"p": "5 bar"}, 2), ({"density": "250 kg/m**3"}, 3)]
)
@pytest.mark.parametrize("parent", [FLORY, LogNormal(number_mean="20 kg/mol", dispersity=2, maximum="1000 kg/mol")])
def test_the_daughters_add_up_to_the_parent(parent, conditions, count):
    split = ic.flash(solution(parent), **conditions, **SOLUTION)
    assert split.phase_count == count
    masses = Q(np.geomspace(0.05, 500, 40), "kg/mol")
    amounts = split.fractions * [phase.z[1] for phase in split.phases]
    daughters = [phase.distribution("PE").pdf(masses).m for phase in split.phases]
    np.testing.assert_allclose(amounts @ daughters / amounts.sum(), parent.pdf(masses).m, rtol=1e-4)


def test_random_polymer_solutions_split_without_a_guess():
    """At low pressure the vapour cuts sharply through the light end, which the quadrature has to resolve."""
    for mean, dispersity, T, p, share in np.random.default_rng(0).uniform(
        [3.5, 1.1, 350, 0, 0.01], [5, 3, 520, 2.8, 0.5], (25, 5)
    ):
        parent = SchulzZimm(number_mean=Q(10**mean, "g/mol"), dispersity=dispersity)
        split = ic.flash(solution(parent), T=Q(T, "K"), p=Q(10**p, "bar"), w=[1 - share, share])
        masses = [phase.w[1] * phase.distribution("PE").weight_mean.m for phase in split.phases]
        assert split.mass_fractions @ masses == pytest.approx(share * dispersity * 10**mean, rel=1e-8)


def test_a_daughters_averages_are_those_of_its_density_function():
    shadow = ic.cloud_point(charged_spheres("dimer", 0.01), T=UNITS.temperature(0.055), parent="vapor").shadow
    sizes, x = shadow.distribution("dimer"), np.linspace(0, 2, 2001)
    moments = [simpson(x**k * sizes.pdf(Q(x, "nm")).m_as("1/nm"), x=x) for k in range(3)]
    assert moments == pytest.approx([1, sizes.number_mean.m, (sizes.number_mean * sizes.weight_mean).m], rel=1e-7)
    closest = sizes.closest_beta()
    assert (closest.number_mean.m, closest.width) == pytest.approx((moments[1], moments[2] / moments[1] ** 2 - 1))


def test_a_polymers_shadow_is_its_parent_times_an_exponential():
    """PC-SAFT's potential is linear in chain length, so a gamma distribution keeps its shape."""
    shadow = ic.cloud_point(solution(FLORY), T="460 K", w=[0.998, 0.002]).shadow.distribution("PE")
    assert shadow.number_mean > 5 * FLORY.number_mean
    assert shadow.dispersity == pytest.approx(2, rel=1e-7)


def test_gibbs_duhem():
    eos = ic.model("pc-saft", [METHANE, oil(Beta(mean=8, width=0.05, maximum=16))])
    densities, step = np.array([2.0, 4.0]), np.array([1e-4, -3e-5])
    low, high = (eos.state(T="350 K", densities=Q(densities + sign * step, "mol/L")) for sign in (-1, 1))
    rise = ((high.p - low.p) / (Q(1, "molar_gas_constant") * low.T)).m_as("mol/L")
    assert rise == pytest.approx(2 * step.sum() + densities @ (high.mu_res - low.mu_res), rel=1e-7)


def test_a_cloud_point_that_rests_on_a_log_normal_tail_says_so():
    def cloud(maximum):
        eos = solution(LogNormal(number_mean="20 kg/mol", dispersity=2, maximum=maximum))
        return ic.cloud_point(eos, T="460 K", w=[0.98, 0.02]).p

    with pytest.raises(ic.ConvergenceError, match=r"where the tail of 'PE' is cut.*maximum="):
        cloud(None)
    assert cloud("5000 kg/mol") > 1.01 * cloud("500 kg/mol")


@pytest.mark.parametrize("solve", [ic.critical_point, ic.critical_points])
def test_a_critical_point_that_a_log_normal_tail_hides_says_so(solve):
    endless, cut = (LogNormal(number_mean="20 kg/mol", dispersity=2, maximum=M) for M in (None, "300 kg/mol"))
    with pytest.raises(ic.ConvergenceError, match="where the tail of 'PE' is cut"):
        solve(solution(endless), w=[0.9, 0.1])
    assert solve(solution(cut), w=[0.9, 0.1])


@pytest.mark.parametrize("p", ["40 bar", "80 bar", "120 bar"])
def test_a_split_that_does_not_rest_on_the_tail_needs_no_cut(p):
    endless, cut = (LogNormal(number_mean="20 kg/mol", dispersity=2, maximum=M) for M in (None, "20000 kg/mol"))
    first, second = (ic.flash(solution(parent), p=p, **SOLUTION) for parent in (endless, cut))
    np.testing.assert_allclose(first.mass_fractions, second.mass_fractions, rtol=1e-6)


def test_the_cloud_curve_passes_its_maximum_and_the_critical_point():
    """The figures here and below are from a separate implementation. Their densities count ions."""
    diagram = ic.phase_envelope(charged_spheres("dimer", 0.01), T_min=UNITS.temperature(0.055))
    (curve,), (critical,), top = diagram.curves, diagram.critical_points, diagram.cricondentherm.parent.reduced(UNITS)
    assert curve.ends == ("T_min", "T_min")
    assert (top.T, 2 * top.density) == pytest.approx((0.07571, 0.0169), rel=3e-3)
    assert UNITS.reduce(critical.T) == pytest.approx(0.070553, abs=1e-6)
    assert 2 * UNITS.reduce(curve.parent.density).min() == pytest.approx(1.8913e-5, rel=1e-4)


def test_a_long_tail_gives_a_three_phase_point():
    diagram = ic.phase_envelope(charged_spheres("dimer", 0.01, sigma_max=5), T_min=UNITS.temperature(0.076))
    (point,) = diagram.three_phase_points
    assert UNITS.reduce(point.T) == pytest.approx(0.078316, abs=1e-6)
    densities = [2 * phase.reduced(UNITS).density for phase in point.phases]
    assert densities == pytest.approx([0.013656, 0.13940, 0.06564], abs=1e-5)
    means = [phase.distribution("dimer").number_mean.m_as("nm") for phase in point.phases]
    assert means == pytest.approx([1, 1.156, 1.939], abs=1e-3)


def test_the_critical_binodal_starts_at_the_critical_point():
    eos = charged_spheres("dimer", 0.01)
    critical = ic.critical_point(eos)
    splits = ic.binodal(eos, density=critical.density, T_min=UNITS.temperature(0.065))
    assert splits[0].T.m == pytest.approx(critical.T.m, rel=1e-6)
    np.testing.assert_allclose(splits[1].volume_fractions, 0.5, atol=0.03)


def test_a_binodal_ends_at_point_A():
    splits = ic.binodal(charged_spheres("dimer", 0.01), density=UNITS.density(0.02), T_min=UNITS.temperature(0.055))
    densities = [2 * phase.reduced(UNITS).density for phase in splits[-1].phases]
    assert densities == pytest.approx([0.011520, 0.18446], rel=5e-5)


def test_the_spinodal_passes_through_the_critical_point():
    branch = ic.spinodal(charged_spheres("dimer", 0.01))[0]
    densities, temperatures = 2 * UNITS.reduce(branch.density), UNITS.reduce(branch.T)
    order = np.argsort(densities)
    assert np.interp(0.063515, densities[order], temperatures[order]) == pytest.approx(0.070553, rel=1e-3)


@pytest.mark.parametrize("bar", [140, 150])
def test_a_trace_of_very_long_chains_precipitates_whole(bar):
    """The phase is too small to show in the Gibbs energy."""
    split = ic.flash(solution(Tabulated(Q([20, 3000], "kg/mol"), [1, 1e-12])), p=Q(bar, "bar"), **SOLUTION)
    amounts = [
        share * phase.z[1] * phase.distribution("PE").weights
        for share, phase in zip(split.fractions, split.phases, strict=True)
    ]
    assert split.fractions[1] < 1e-8
    assert amounts[1][1] / (amounts[0][0] + amounts[1][0]) == pytest.approx(1e-12, rel=1e-5, abs=0)
    solvent = [np.log(phase.z[0]) + phase.ln_phi[0] for phase in split.phases]
    assert solvent[0] == pytest.approx(solvent[1], abs=1e-10)
