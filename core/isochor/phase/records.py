"""The data that compiled solvers work on.

A *node* is a species, a pseudo-component or a quadrature point of a family; the discrete ones come first. The
residual Hessian in the nodes' densities is B^T C B, with C small: B is the identity on discrete nodes, and has a few
rows for each family however many nodes that has. So every solver's cost is linear in the nodes.
"""

from typing import NamedTuple

from isochor.jit.dialect import IndexTable, Indices, Matrix, Vector, allocator, struct

# Why an evaluation failed. Values from REQUIREMENT up name the model's own requirement that was not met.
OK, OVERPACKED, NOT_FINITE, NO_ROOT, UNCONVERGED, REQUIREMENT = range(6)

# Places in `Model.layout`. A kernel is given by its address, or 0 if the model has none.
(
    DISCRETE,  # nodes with a density of their own in the kernels
    EXTRAS,  # the temperature, and parameters, where derivatives in them are wanted
    MOMENTS,
    UNKNOWNS,
    MINIMIZED,  # the last of the unknowns, in which the energy is to be a minimum
    RANK,  # rows of B
    COEFFICIENTS,
    REQUIREMENTS,
    SWEEPS,  # passes that settle moments whose weights use other moments
    START_SWEEPS,
    CONTINUED,  # whether closures are followed from zero coupling
    CHARGED,
    OUTER_ONLY,  # whether only the outer branches of an isotherm are phases
    SHORTCUTS,  # those that may be taken, a bit each
    OBSERVER,  # a function that is told of each iteration
    PREPARE,  # kernel: (parameters, T) -> coefficients, volumes of the discrete nodes
    ENERGY,  # kernel: the whole of a model that has no unknowns or moments
    START,
    FIRST,
    SECOND,
    TAYLOR,
    WARNS,  # kernel: (coefficients, variables and pressure, parameters) -> how many of the model's warnings apply
    FACTOR,  # this and the next three: the kernels of `hessian_algebra`
    SOLVE_NEGATED,
    INVERSE_TRACE,
    QUADRATIC_FORM,
    LAYOUT_SIZE,
) = range(27)

# Columns of `Model.families`.
(
    FIRST_NODE,
    END_NODE,
    FIRST_MOMENT,
    MOMENT_COUNT,
    FIRST_ROW,  # of B: its moments' weights, then their gradients in each coupled variable
    MEMBER_VOLUME,
    MEMBER_FIRST,
    MEMBER_SECOND,
    MEMBER_TAYLOR,
    FAMILY_COLUMNS,
) = range(10)


class Model(NamedTuple):
    """A compiled model on one set of nodes, as Python hands it over."""

    layout: Indices
    families: IndexTable
    coupled: Indices  # the variables that the moments' weights depend on
    parameters: Vector  # then a place for T
    extras: Indices  # places in `parameters`
    nodes: Matrix  # rows: first distributed variable, charge
    members: Matrix  # both distributed variables, a row for each node
    bounds: Matrix  # of the unknowns, a row each
    close_packing: float
    liquid_packing: float


@struct
class Equations:
    """The moments' definitions and the closures, linearized in all variables."""

    outer: int  # variables before the moments
    moments: int
    unknowns: int
    values: Vector  # energy, closures, scales of the unknowns, requirements
    gradients: Matrix  # of the energy and the closures
    jacobian: Matrix  # of the moments' definitions, then the closures
    factors: Matrix  # LU of its columns for the moments and the unknowns, the latter times their scales
    pivots: Indices
    scales: Vector
    sign: int
    start_was_exact: bool  # or so nearly that the last solution would be a worse one
    multipliers: Vector  # of the equations in the Lagrangian
    hessian: Matrix  # of the Lagrangian
    response: Matrix  # how every variable follows each coordinate of C, a row for each
    inner_response: Matrix  # its columns for the moments and the unknowns, as rows


@struct
class Fluid:
    """A model at one temperature, private to one call."""

    layout: Indices
    families: IndexTable
    coupled: Indices
    parameters: Vector
    extras: Indices
    x: Vector
    members: Matrix
    charges: Vector
    bounds: Matrix
    close_packing: float
    liquid_packing: float
    size: int  # nodes
    discrete: int
    rank: int
    charged: bool
    outer_only: bool
    is_discrete_and_neutral: bool
    support: IndexTable  # for each row of B, the range of nodes where it is not zero
    T: float
    coefficients: Vector
    volumes: Vector
    equations: Equations  # at the last evaluation; only in a model without an ENERGY kernel
    solver: int  # this and `residual` are the `Progress` so far
    residual: float


@struct
class Phase:
    """Densities, and the residual energy with its derivatives there. Energies and pressures are over kT."""

    ln_rho: Vector
    rho: Vector
    density: float
    packing: float
    status: int
    energy: float
    pressure: float
    known_dp_dln_rho: float  # NaN until it is asked for
    mu: Vector  # of the nodes, then the energy's derivatives in the extras, then a place for the energy
    curvature: Matrix  # C, bordered by the extras
    basis: Matrix  # B
    variables: Vector  # discrete densities, extras, moments, unknowns, coupling
    solved_packing: float  # where the unknowns were last solved; NaN if they were not
    is_annealed: bool  # whether their energy was concave on the way, so that the phase's may jump close by
    ln_volume: float  # of this phase in a split of one molecule of feed; -inf for an incipient one


new_equations = allocator(Equations)
new_fluid = allocator(Fluid)
new_phase = allocator(Phase)
