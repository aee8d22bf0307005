"""From a TOML file and the flags that override it to a request."""

import argparse
import re
from pathlib import Path
from typing import Any, TypeVar

from sfmpi._api.requests import Request
from sfmpi.cli import COMMANDS
from sfmpi.cli.job import Job
from sfmpi.cli.options import number, whole_units, with_units
from sfmpi.errors import InputError
from sfmpi.model import units
from sfmpi.model.description import MOST_PROBLEMS, PARAMETERS, unknown
from sfmpi.storage.config import read_config
from sfmpi.studies.forecast import RANKS

R = TypeVar("R", bound=Request)

_SWITCHES = ("resume", "force", "quiet")
_KEYS = (*PARAMETERS, "bias", "layers", "points", "output", "max_time", *_SWITCHES)  # of a file


def given_flags(args: argparse.Namespace) -> dict[str, Any]:
    found = {}
    for key in (*_KEYS, "phase"):
        value = getattr(args, key, None)
        if value is not None and value is not False:
            found[key] = with_units(value)
    return found


def requested(kind: type[R], args: argparse.Namespace, job: Job) -> tuple[R, str]:
    """Return the request, and the name of the output if there is one, and set the job's switches.

    What is wrong is added to the job's errors, for the command to raise with its own.
    """
    errors = job.errors
    shared = configuration(args.config, job) | given_flags(args)
    errors += [f"{key} must be true or false" for key in _SWITCHES if not isinstance(shared.get(key, False), bool)]
    output = shared.get("output", "default")
    if not isinstance(output, str) or not output or "\0" in output:
        errors.append(f"output must be a file name, not {shared.pop('output')!r}")
    request = kind(shared, overriding(args, job), errors)
    with errors.noted():
        job.take_switches(shared)
    check_ranks(args, job)
    if not errors:
        job.say(*request.conversions())
        job.warn(request.warnings())
    return request, shared.get("output", "")


def configuration(name: str | None, job: Job, further: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return a TOML file on every rank. Its unknown keys are added to the job's errors."""
    config: dict[str, Any] = job.team.tell(job.team.on_root("plan (rank 0)", lambda: _read(name, job)))
    known = (*_KEYS, *further)
    strange = [key for key in config if key not in known]
    job.errors += [unknown(key, known, "key") for key in strange[: MOST_PROBLEMS + 1]]
    return config


def overriding(args: argparse.Namespace, job: Job) -> dict[str, Any]:
    """Return the parameters that flags and --set give."""
    found = {key: value for key, value in given_flags(args).items() if key in PARAMETERS}
    with job.errors.noted():
        found |= _assignments(args.set)
    return found


def check_ranks(args: argparse.Namespace, job: Job) -> None:
    if getattr(args, "ranks", None) is not None:
        if problem := RANKS.problem("ranks", args.ranks):
            job.errors.append(problem)
        elif not args.dry_run:
            job.errors.append("--ranks goes with --dry-run; mpirun -n sets the ranks of a run")


def _read(name: str | None, job: Job) -> dict[str, Any]:
    if not name:
        return {}
    if not Path(name).exists():
        if job.errors:  # the value of an unknown option looks like the name of a file
            return {}
        if name.isalpha():
            raise InputError(unknown(name, COMMANDS, "command or file"))
    return read_config(Path(name))


def _assignments(words: list[str]) -> dict[str, list[Any]]:
    """Read the words after --set. Values are separated by commas or spaces."""
    found: dict[str, list[Any]] = {}
    values = None  # of the last key
    for word in words:
        key, equals, text = word.rpartition("=")
        if equals:
            if key.strip() in found:
                raise InputError(f"--set gives {key} twice: list all its values once, as in {key}=1,2")
            values = found.setdefault(key.strip(), [])
        if values is None:
            raise InputError(f"--set takes NAME.KEY=VALUES, as in free.angle=0:180:13, and not {word!r}")
        if re.fullmatch(r"[-+]?\d+,\d+ ?[^\W\d]+", text):
            raise InputError(
                f"--set {word} may be one value or two: write decimals with a point, or give each value its unit"
            )
        values += map(number, _parts(text))
    return {key: with_units(values) for key, values in found.items()}


def _parts(text: str) -> list[str]:
    parts = whole_units(re.findall(r"""[^\s,'"]+""", text.strip("[]")))
    if len(parts) > 1:
        last, unit = units.split(parts[-1])
        if last and unit and units.is_unit(unit):
            parts[-1:] = [last, unit]  # 1,2,3nm is read as 1,2,3 nm
    return parts
