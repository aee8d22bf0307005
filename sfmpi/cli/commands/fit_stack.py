"""Fit numbers of a stack to a measured table of T_c or I_c, with 95% intervals.

  sfmpi fit-stack bilayer.toml tc.csv --x CuNi.thickness --y critical_temperature --free CuNi.exchange_energy

Several tables are fitted together. Each belongs to the last TOML file before it, and stacks share a free key if they
have a layer of that name. --x, --y, --columns, --units, --errors and --sheet are given once for all tables, or once for
each. In a table, 0 or an entry such as <1.4 is an upper bound."""

import argparse
import hashlib
import json
from pathlib import Path
from typing import Any

from sfmpi._api.stack_fitting import cost_in_words
from sfmpi.cli import describe, options
from sfmpi.cli.job import Job, write_line
from sfmpi.errors import InputError, StoppedError
from sfmpi.fitting.tables.fit import fit_tables
from sfmpi.fitting.tables.memory import Memory
from sfmpi.fitting.tables.outcome import StackFit
from sfmpi.fitting.tables.parameters import OWN_KEYS
from sfmpi.fitting.tables.request import Asked, Request, agreed
from sfmpi.measured.keywords import DECIMAL_MARKS
from sfmpi.storage import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the fit").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    for_each: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--x",
        metavar="KEY",
        nargs="+",
        required=True,
        help="what varies from row to row, as CuNi.thickness",
        **for_each,
    )
    add("--y", metavar="NAME", required=True, help="critical_temperature, critical_current or icrn", **many)
    add("--free", metavar="KEY", help="the numbers to fit, or dead_layer; a.KEY,b.KEY ties two together", **many)
    add("--fix", metavar="KEY=VALUE", help="hold these, as in dead_layer=0.5nm or area=4um^2", **many)
    add(
        "--bound",
        metavar="KEY=LOW:HIGH",
        help="fit within these, as 5:50meV (default: a factor of 10 each way)",
        **many,
    )
    add("--starts", type=int, metavar="N", help="of the search (default: 4 for each parameter)")
    add("--seed", type=int, default=0, metavar="N", help="of the starts (default 0)")
    add("--json", type=Path, metavar="FILE.json", help="write the results here")
    add("--plot", type=Path, metavar="IMAGE", help="draw the data, the fitted curve and the residuals here")
    add(
        "--toml",
        type=Path,
        metavar="FILE.toml",
        help="write the fitted stack here, with one name for each stack",
        **many,
    )
    add = parser.add_argument_group("reading tables").add_argument
    add("--columns", metavar="COLUMN", nargs="+", help="of --x and then --y, by name or by number from 1", **for_each)
    add("--units", metavar="UNIT", nargs="+", help="of --x and then --y (default: the header's)", **for_each)
    add("--errors", metavar="COLUMN", help="of the standard errors; or one for all rows, as 0.05K or 3%%", **for_each)
    add(
        "--sheet", metavar="NAME", help="of a workbook, by name or number (default: the only one with data)", **for_each
    )
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark (default: detected)")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 (default: detected)")
    add("--skip-bad-rows", action="store_true", help="leave out and list the rows that cannot be used")
    options.add_switches(parser)
    options.add_problem_arguments(parser, with_bias=False)
    parser.add_argument("files", nargs="+", metavar="DATA", help="a text table or a workbook; or a further stack")


def _assignments(words: list[str], flag: str) -> dict[str, Any]:
    """Read KEY=VALUE, where the shell may have split a unit off its number."""
    texts: dict[str, str] = {}
    key = None
    for word in words:
        name, equals, text = word.rpartition("=")
        if equals:
            key = name.strip()
            texts[key] = text
        elif key is None:
            raise InputError(f"--fix takes KEY=VALUE, and --bound KEY=LOW:HIGH, but {flag} has {word!r}")
        else:
            texts[key] += f" {word}"
    return {key: options.number(text.strip()) for key, text in texts.items()}


def _stacks_and_data(args: argparse.Namespace, job: Job) -> tuple[list[tuple[str, Any]], list[str]]:
    """Return the stack of each table, and the tables."""
    names = [args.config, *args.files]
    if not args.config or _is_stack(names[-1]) or (not _is_stack(args.config) and any(map(_is_stack, names))):
        raise InputError("name the stack and then its table, as in `sfmpi fit-stack bilayer.toml tc.csv`")
    stacks = []
    data = []
    stack: tuple[str, Any] = ("", {})
    for place, name in enumerate(names):
        if place and not _is_stack(name):
            stacks.append(stack)
            data.append(name)
        elif _is_stack(names[place + 1]):
            raise InputError(f"{name} has no table: each stack is followed by its own")
        else:
            stack = (name, describe.configuration(name, job, OWN_KEYS))
    return stacks, data


def _is_stack(name: str) -> bool:
    return name.lower().endswith(".toml")


def _asked(args: argparse.Namespace, job: Job) -> Asked:
    stacks, data = _stacks_and_data(args, job)
    _, first = stacks[0]
    job.take_switches(first | describe.given_flags(args))
    if len(data) == 1:  # then a repeated --x can only mean further keys
        args.x = [[key for keys in args.x for key in keys]]
    return Asked(
        stacks=stacks,
        data=data,
        x=args.x,
        y=args.y,
        free=args.free,
        overriding=describe.overriding(args, job),
        fix=_assignments(args.fix, "--fix"),
        bounds=_assignments(args.bound, "--bound"),
        columns=args.columns,
        units=args.units,
        errors=args.errors,
        sheet=args.sheet,
        decimal=args.decimal,
        encoding=args.encoding,
        skip_bad_rows=args.skip_bad_rows,
        starts=args.starts,
        seed=args.seed,
    )


def _check_outputs(args: argparse.Namespace, asked: Asked, job: Job) -> None:
    if args.json:
        files.check_json(args.json)
    if args.plot:
        from sfmpi.plots import images

        images.check_image(args.plot)
    count = len(dict(asked.stacks))
    if args.toml and len(args.toml) != count:
        raise InputError(f"--toml needs one name for each stack, of which there are {count}")
    for path in args.toml:
        if not _is_stack(path.name):
            raise InputError(f"the stack {path} must end in .toml")
        files.check_output(path, force=job.force)


def _checkpoint(args: argparse.Namespace, asked: Asked) -> Path:
    """Fits that run side by side in one folder each have their own."""
    if args.json:
        return files.checkpoint_of(args.json)
    what = [
        asked.stacks,
        asked.data,
        asked.x,
        asked.y,
        asked.free,
        asked.overriding,
        asked.fix,
        asked.bounds,
        args.seed,
    ]
    return files.checkpoint_of(Path(f"fit-stack-{hashlib.sha256(repr(what).encode()).hexdigest()[:8]}"))


def _write(found: StackFit, request: Request, args: argparse.Namespace, job: Job) -> None:
    if args.json:
        files.write_report(args.json, json.dumps(found.as_dict(), indent=1).encode())
    texts: dict[str, str] = {}
    for series, table in zip(request.series, found.tables, strict=True):
        texts.setdefault(series.sample.name, table.toml)
    for path, text in zip(args.toml, texts.values(), strict=False):
        files.check_output(path, force=job.force)  # it may have been made during the fit
        files.write_whole(path, text.encode(errors="replace"))


def _draw(found: StackFit, image: Path, job: Job) -> None:
    from sfmpi.plots import images
    from sfmpi.plots.choose import figure_of

    figure, warnings = figure_of(found)
    images.save(figure, image)
    job.warn(warnings)


def run(args: argparse.Namespace, job: Job) -> None:
    team = job.team
    asked = _asked(args, job)
    describe.check_ranks(args, job)
    job.errors.raise_any()
    job.guard({f"--toml {path}": path for path in args.toml})
    team.on_root("read", lambda: _check_outputs(args, asked, job))
    request = agreed(asked, team)

    def progress(text: str, _done: float = 0.0) -> None:
        # On standard error, so that the verdict is the first line of a file that the output is sent to.
        if team.is_root and not job.quiet:
            write_line(text, is_error=True)

    for series in request.series:
        for note in series.data.notes:
            progress(f"{series.data.name}: {note}")
    if args.dry_run:
        for one in request.parameters:
            print(f"{one.name} is searched from {one.low:.4g} to {one.worded(one.high)}")
        print(cost_in_words(request, args.ranks or job.launched))
        return
    progress(cost_in_words(request, team.size))

    checkpoint = _checkpoint(args, asked)
    with job.writing({"the checkpoint": None if args.json else checkpoint}):  # that of a report is guarded with it
        memory = Memory(team, checkpoint)
        if len(memory):
            progress(f"going on from {checkpoint}, which holds {len(memory)} stacks")
        try:
            found = fit_tables(request, memory, progress)
            _report(found, request, args, job)
        except (StoppedError, KeyboardInterrupt) as stop:
            memory.save()
            if isinstance(stop, KeyboardInterrupt):
                raise
            raise StoppedError(f"{stop}, and kept {checkpoint}: run the command again to go on") from None
        team.on_root("write (rank 0)", lambda: checkpoint.unlink(missing_ok=True))


def _report(found: StackFit, request: Request, args: argparse.Namespace, job: Job) -> None:
    team = job.team
    if args.plot:
        for table in found.tables:  # all ranks solve these, and rank 0 then finds them remembered
            table.curves()
    with team.together("write (rank 0)"):
        if team.is_root:
            print(found)
            job.warn(found.warnings)
            _write(found, request, args, job)
            if args.plot:
                _draw(found, args.plot, job)
