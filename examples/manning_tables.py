"""Tables I and II of Manning, J. Chem. Phys. 51 (1969) 924: the measurements that he quotes, beside three models.

They are his theory, as printed and as computed here, and the binding MSA, bare and with Bjerrum's constant. Nothing is
fitted.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import isochor as ic
from isochor import Q

# System, xi, measured, printed.
TABLE_1 = [
    ("NaPVS; NaCl", 1.85, 0.10, 0.14),
    ("KPP; KBr", 2.85, 0.08, 0.09),
    ("KDNA; KBr", 4.20, 0.09, 0.06),
    ("NaPA 0.8; NaBr", 2.28, 0.11, 0.11),
    ("NaPA 0.3; NaBr", 0.86, 0.24, 0.29),
    ("NaPA 0.1; NaBr", 0.29, 0.38, 0.43),
]
# By system and xi: charged groups and salt in mmol/L, measured, printed.
TABLE_2 = {
    ("NaPSS; NaCl", 2.34): [(0.293, 0.107, 0.47, 0.49), (9.11, 3.34, 0.47, 0.49), (1.97, 0.673, 0.45, 0.47)],
    ("NaPP; NaCl", 2.85): [
        (0.310, 0.099, 0.46, 0.42),
        (0.613, 0.196, 0.47, 0.42),
        (1.25, 0.398, 0.46, 0.42),
        (2.48, 0.794, 0.46, 0.42),
        (4.93, 1.38, 0.40, 0.41),
        (9.75, 1.53, 0.42, 0.34),
    ],
    ("NaPVS; NaCl", 2.37): [(3.04, 2.20, 0.51, 0.59), (7.34, 5.32, 0.49, 0.59), (45.7, 33.7, 0.48, 0.59)],
}
T, PERMITTIVITY, BJERRUM_LENGTH = "25 degC", 78.5, Q(0.71396, "nm")
SALT, POLYMER = ("M+", "X-"), ("polyion", "M+")


def models(xi):
    """A chain has 1,000 beads, a charge apart; those of weak poly(acrylate) are 0.25 nm and share its charge."""
    spacing = BJERRUM_LENGTH / xi
    ions = [ic.Species(name, charge=z, sigma="0.4 nm") for name, z in zip(SALT, (1, -1), strict=True)]
    yield ic.model("manning", [ic.Species("polyion", charge=-1, spacing=spacing), *ions], permittivity=PERMITTIVITY)
    sigma = spacing if xi > 1 else Q(0.25, "nm")
    chain = ic.Species("polyion", m=1000, charge=-1000 * (sigma / spacing).m_as(""), sigma=sigma)
    for binding in (None, {POLYMER: "bjerrum"}):
        yield ic.model("binding-msa", [chain, *ions], permittivity=PERMITTIVITY, binding=binding)


def exclusion(eos):
    salt, groups = Q(10, "mmol/L"), Q(0.001, "mmol/L")
    outside = eos.state(T=T, densities=ic.neutral_composition(eos, salts={SALT: salt}))
    inside = ic.donnan(eos, outside=outside, retained={"polyion": groups / -eos.species[0].charge}).inside
    return ((salt - inside.densities[2]) / groups).m_as("")


def solution(eos, groups, salt):
    densities = Q([groups / -eos.species[0].charge, groups + salt, salt], "mmol/L")
    return eos.state(T=T, densities=densities)


def counterion_activity(state):
    return f"{'*' * bool(state.p.m < 0)}{state.activity('molar').gamma('M+'):.3f}".rjust(9)


def columns(values):
    return "".join(f"{value:9.3f}" for value in values)


warnings.filterwarnings("ignore", "The osmotic pressure")
HEAD = " measured  printed  Manning     bare  Bjerrum"
print("Table I: salt excluded for each charged group, here in 10 mmol/L of salt")
print(f"{'system':16}{'xi':>6}{HEAD}")
for system, xi, *theirs in TABLE_1:
    print(f"{system:16}{xi:6.2f}{columns([*theirs, *map(exclusion, models(xi))])}")

print("\nTable II: the counterion's activity coefficient; concentrations in mmol/L")
print(f"{'system':16}{'xi':>6}{'groups':>9}{'salt':>9}{HEAD}")
for (system, xi), rows in TABLE_2.items():
    each = list(models(xi))
    for row in rows:
        computed = "".join(counterion_activity(solution(eos, *row[:2])) for eos in each)
        print(f"{system:16}{xi:6.2f}{columns(row)}{computed}")
print("* The model's osmotic pressure is negative.")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
xis = np.append(np.linspace(0.05, 1, 3), np.geomspace(1.1, 4.5, 12))
left.plot(xis, [exclusion(next(models(xi))) for xi in xis], "k", label="limiting law")
left.plot([row[1] for row in TABLE_1], [row[2] for row in TABLE_1], "o", label="measured")
left.set(title="Table I", xlabel=r"Charge parameter $\xi$", ylabel="Salt excluded per charged group", ylim=(0, 0.5))
left.legend(frameon=False)

ratios = np.geomspace(0.5, 10, 20)
for (system, xi), rows in TABLE_2.items():
    manning = next(models(xi))
    (law,) = right.semilogx(ratios, [solution(manning, X, 1).activity("molar").gamma("M+") for X in ratios])
    groups, salt, measured, _ = np.transpose(rows)
    right.plot(groups / salt, measured, "o", color=law.get_color(), label=rf"{system}, $\xi$ = {xi}")
right.set_xticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
right.set(title="Table II", xlabel="Charged groups per salt", ylabel="Activity coefficient of Na$^+$")
right.legend(frameon=False)
figure.savefig("manning_tables.png")
