"""Writes core/isochor/terms/heat_capacities.json: CoolProp's ideal gases as tables, and the estimate from a formula.

python tests/substances/fit_heat_capacities.py
"""

import json
from pathlib import Path

import numpy as np
from chemicals import heat_capacity as tables
from CoolProp import CoolProp as cp
from scipy.optimize import lsq_linear

from isochor.naming.identity import CAS_NUMBER, fold, formula_of, identify
from isochor.terms import heat_capacities as known

ELEMENTS = "C", "H", "N", "O", "F", "Cl", "Br", "I", "S", "Si"
RANGE, POINTS, FOLDS = (200.0, 1500.0), 16, 5


def reference_equations():
    found = {}
    for name in sorted(cp.get_global_param_string("FluidsList").split(",")):
        cas = cp.get_fluid_param_string(name, "CAS")
        listed = identify(cas if CAS_NUMBER.fullmatch(cas) else name)  # a blend or a spin isomer has no number
        state = cp.AbstractState("HEOS", name)
        state.specify_phase(cp.iphase_gas)
        ends, values = [round(state.Tmin(), 2), state.Tmax()], []
        for T in np.geomspace(*ends, POINTS * (3 if state.Tmin() < 20 else 1)):
            state.update(cp.DmolarT_INPUTS, 1e-9, T)
            values.append(round(state.cp0molar() / tables.R, 4))
        paper = cp.get_BibTeXKey(name, "CP0") or cp.get_BibTeXKey(name, "EOS")
        entry = {"source": f"{paper}, through CoolProp", "T": ends, "cp": values}
        if listed:
            found[listed.cas] = entry
        if not identify(name):
            found[fold(name)] = entry | {"molar mass": round(1e3 * state.molar_mass(), 4)}
    return found


def molecules(references):
    """The atoms, temperatures and cp / k of each substance that has a formula."""
    for cas in dict.fromkeys([*tables.TRC_gas_data.index, *filter(CAS_NUMBER.fullmatch, references)]):
        if (found := identify(cas)) and sum((atoms := formula_of(found)[0]).values()) > 2:
            if cas in tables.TRC_gas_data.index:
                curve = known.listing_of(cas).curve
            else:
                values = references[cas]["cp"]
                curve = known.through_points(np.geomspace(*references[cas]["T"], len(values)), values, "")
            T = np.geomspace(max(curve.low, RANGE[0]), min(curve.high, RANGE[1]), 8)
            yield atoms, T, curve.at(T)


def equations(atoms, T, values):
    """For relative deviations."""
    others = sum(count for element, count in atoms.items() if element not in ELEMENTS)
    counts = [1, *(atoms.get(element, 0) for element in ELEMENTS), others]
    return np.kron(counts, known.oscillators(T).T) / values[:, None], 1 - 4 / values


def regress(rows):
    """No atom has a negative share, so that the estimate stays sensible far from the data."""
    matrix, target = (np.concatenate(part) for part in zip(*rows, strict=True))
    lower = np.where(np.arange(matrix.shape[1]) < len(known.VIBRATIONS), -3.0, 0.0)
    weights = np.ones(len(target))
    for _ in range(4):  # toward least absolute deviations, since the table has outliers
        shares = lsq_linear(matrix * weights[:, None], target * weights, (lower, 3.0), method="bvls").x
        weights = np.maximum(np.abs(matrix @ shares - target), 0.02) ** -0.5
    return shares


def estimate(references):
    data = list(molecules(references))
    rows, errors = [equations(*each) for each in data], np.empty(len(data))
    for part in range(FOLDS):
        shares = regress([row for k, row in enumerate(rows) if k % FOLDS != part])
        errors[part::FOLDS] = [np.abs(matrix @ shares - target).max() for matrix, target in rows[part::FOLDS]]
    is_organic = np.array(["C" in atoms and set(atoms) <= set(ELEMENTS) for atoms, _, _ in data])
    for label, own in (("organic", errors[is_organic]), ("other", errors[~is_organic])):
        print(
            len(own), label, "left out of the fit; median and 90% of their worst error:", np.quantile(own, [0.5, 0.9])
        )
    shares = regress(rows).round(4).reshape(-1, len(known.VIBRATIONS)).tolist()
    return {
        "T": RANGE,
        "error": round(np.quantile(errors[is_organic], 0.9), 2),
        "error of others": round(np.quantile(errors[~is_organic], 0.9), 2),
        "oscillators": dict(zip(("molecule", *ELEMENTS, "other"), shares, strict=True)),
    }


if __name__ == "__main__":
    references = reference_equations()
    lines = ",\n".join(f" {json.dumps(cas)}: {json.dumps(entry)}" for cas, entry in references.items())
    text = f'{{"atoms": {json.dumps(estimate(references))},\n"reference equations": {{\n{lines}\n}}}}\n'
    Path(known.__file__).with_suffix(".json").write_text(text)
