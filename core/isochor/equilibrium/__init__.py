"""Phase equilibria, for any model and for discrete and polydisperse feeds alike."""

from isochor.equilibrium.critical import critical_point, critical_points, spinodal
from isochor.equilibrium.curves import Curve, Locus, PhaseDiagram
from isochor.equilibrium.diagrams import binary_diagram, binodal, phase_envelope
from isochor.equilibrium.diagrams.binary_lines import CriticalLines, critical_lines
from isochor.equilibrium.diagrams.ternary import TernaryDiagram, ternary_diagram
from isochor.equilibrium.flash import flash
from isochor.equilibrium.membrane import MembraneEquilibrium, donnan
from isochor.equilibrium.neutrality import neutral_composition
from isochor.equilibrium.results import CloudPoint, Equilibrium
from isochor.equilibrium.saturation import bubble_point, cloud_point, cloud_points, dew_point, saturation
from isochor.equilibrium.stability import Stability, stability

__all__ = [
    "CloudPoint",
    "CriticalLines",
    "Curve",
    "Equilibrium",
    "Locus",
    "MembraneEquilibrium",
    "PhaseDiagram",
    "Stability",
    "TernaryDiagram",
    "binary_diagram",
    "binodal",
    "bubble_point",
    "cloud_point",
    "cloud_points",
    "critical_lines",
    "critical_point",
    "critical_points",
    "dew_point",
    "donnan",
    "flash",
    "neutral_composition",
    "phase_envelope",
    "saturation",
    "spinodal",
    "stability",
    "ternary_diagram",
]
