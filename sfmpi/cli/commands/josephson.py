"""The supercurrent through a stack with two superconductors, against the difference φ of their phases.

The table has one row for each point and phase, with the current in eΔ0/ħ for each channel of S. It also has the point's
critical current in each direction, R_N, e I_c R_N/Δ0 as icrn, the diode efficiency, the first two harmonics, and the
phase of its ground state, which is 180 in a π junction. Those do not depend on the phases asked for. A diffusive
stack's are in A/µm², fΩ m² and mV. If one key is swept, its 0-π transitions are located. The table is also drawn."""

import argparse

from sfmpi._api.requests import SupercurrentRequest
from sfmpi.cli import options, table
from sfmpi.cli.job import Job
from sfmpi.studies.tabulation import DEFAULT_PHASES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser, with_bias=False)
    text = (
        "the phase of the second S less that of the first, as values or START:STOP:COUNT; also with a unit, as "
        f"0:2pi:13 or 1.5rad (default {DEFAULT_PHASES})"
    )
    parser.add_argument("--phase", nargs="+", type=options.number, metavar="DEGREES", help=text)
    table.add_arguments(parser, "josephson")


def run(args: argparse.Namespace, job: Job) -> None:
    table.run(SupercurrentRequest, args, job)
