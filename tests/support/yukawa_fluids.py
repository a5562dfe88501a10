"""Yukawa fluids in reduced units, with lengths in angstrom and energies in kelvin."""

import numpy as np

import isochor as ic
from isochor import Q

UNITS = ic.ReducedUnits("1 angstrom", "1 K")
A, B = ic.Bead("A", sigma="1 angstrom", w=1.0), ic.Bead("B", sigma="1.3 angstrom", w=0.8)
MIXTURE = (ic.Species("AAB", beads=[A, A, B]), ic.Species("solvent", beads=[B]))


def tail(z=1.8, epsilon=1.0, **options):
    return ic.Tail(z=Q(z, "1/angstrom"), epsilon=Q(epsilon, "K"), **options)


def pair_tail(z, pairs):
    return ic.Tail(z=Q(z, "1/angstrom"), pairs={key: Q(value, "K") for key, value in pairs.items()})


def chain(m, name="chain", sigma=1.0, **parameters):
    return ic.Species(name, m=m, sigma=Q(sigma, "angstrom"), **parameters)


def fluid(*species, tails=None):
    return ic.model("yukawa-chain", species, tails=tails or [tail()])


def state_at(eos, T, *densities):
    return eos.state(T=UNITS.temperature(T), densities=UNITS.density(np.array(densities, float)))


def spheres_of_many_sizes(distribution):
    def member(sigma):
        return ic.Species("spheres", sigma=sigma, w=sigma / Q("1 angstrom"))

    return fluid(ic.Family("spheres", distribution, member), tails=[tail(weight="w")])
