"""Run all benchmarks, or the named ones. Each prints its figures beside its target."""

import argparse
from importlib import import_module

from sfmpi.parallel.launch import prepare_environment

BENCHMARKS = {
    "default": "speed:default_run",
    "earlier": "earlier:side_by_side",
    "long": "speed:long_coherence",
    "stacks": "speed:stacks",
    "films": "speed:films",
    "devices": "speed:devices",
    "ranks": "speed:two_ranks",
    "features": "speed:features",
    "lapack": "speed:lapack",
    "sweep": "speed:sweep",
    "paper": "speed:paper",
    "scaling": "scaling:one_point",
    "scaling-sweep": "scaling:valve_sweep",
    "scaling-film": "scaling:film",
    "real-ranks": "scaling:real_ranks",
    "estimates": "estimates:against_runs",
    "faint": "currents:cost",
    "current-errors": "currents:stated_errors",
    "kwant-current": "against_kwant:supercurrent",
    "kwant": "against_kwant:compare",
    "fit": "fitting:times",
    "recovery": "fitting:recovery",
    "coverage": "coverage:usual_noise",
    "coverage-other": "coverage:other_noise",
    "rivals": "rivals:closed_forms",
    "rivals-all": "rivals:all_models",
    "spin-split": "spin_split:closed_forms",
    "spin-split-all": "spin_split:all_models",
    "non-magnetic": "coverage:non_magnetic",
    "fit-stack": "stack_fit:times",
    "fit-stack-coverage": "stack_fit:coverage",
    "reading": "reading:field_map",
    "range": "accuracy:over_the_range",
    "presets": "accuracy:presets",
    "pairs": "accuracy:pairs",
    "constants": "constants:sensitivity",
    "diffusive": "diffusive_speed:whole_runs",
    "diffusive-bvp": "diffusive_speed:against_solve_bvp",
    "diffusive-layers": "diffusive_speed:layers",
    "diffusive-random": "diffusive_random:convergence",
    "diffusive-errors": "diffusive_random:stated_errors",
    "diffusive-tc": "diffusive_tc:speed",
    "diffusive-tc-errors": "diffusive_tc:stated_errors",
    "diffusive-first-order": "diffusive_tc:first_order",
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
names = parser.parse_args().names or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    parser.error(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
prepare_environment()
for name in names:
    print(f"\n== {name}", flush=True)
    module, function = BENCHMARKS[name].split(":")
    try:
        loaded = import_module(f"benchmarks.{module}")
    except ModuleNotFoundError as error:
        print(f"NOT RUN: it needs {error.name}; see docs/performance.md")
        continue
    getattr(loaded, function)()
