"""Prints the tables of docs/benchmarks.md and of some models' pages. From tests/: python -m benchmarks [PART ...]"""

import importlib
import os
import sys

PARTS = [
    "against_peers",
    "other_calls",
    "reading",
    "every_solver",
    "threads",
    "waiting",
    "families",
    "against_numpy",
    "yukawa_chain_length",
    "binding_msa",
    "multiparameter",
]

# One thread each, set before any library reads it.
for variable in ("ISOCHOR_THREADS", "FEOS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"
for part in sys.argv[1:] or PARTS:
    if part not in PARTS:
        sys.exit(f"There is no part {part!r}; choose from {', '.join(PARTS)}.")
    importlib.import_module(f"benchmarks.{part}").main()
