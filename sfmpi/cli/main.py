"""Choosing the subcommand, and turning every failure into one message and one exit status."""

import argparse
import io
import itertools
import os
import re
import signal
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import sfmpi
from sfmpi.cli import COMMANDS
from sfmpi.errors import InputError, SfmpiError, StoppedError, on_command_line
from sfmpi.parallel import launch
from sfmpi.parallel.origin import Origin
from sfmpi.parallel.signals import Stopper

_SERIAL = ("export", "plot", "spectrum")  # these never start MPI, and under a launcher rank 0 does them alone
_ONLY_PRINTING = {"-h", "--help", "--version", "--dry-run"}  # nor does any command with one of these
_RESUMABLE = ("run", "paper", "tc", "josephson", "fit-stack")
_LAUNCH_FLAGS = {
    "--no-mpi": "never start MPI: each process is a job of its own, as in a task farm",
    "--no-mpio": "have rank 0 write results, even if HDF5 is parallel",
}
# The arguments of any command that name files. A report is claimed here, and any other output by its command.
_INPUTS = ("config", "file", "files", "path", "background")
_OUTPUTS = {"output": "-o", "table_file": "-o", "timings": "--timings"}
_REPORTS = ("json", "plot", "csv")
_SAME_JOB = "Start all with the same command in the same folder, or add --no-mpi to run them as separate jobs"
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # So that a range such as -3:3:601 is a value, and not an unknown option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


@on_command_line()
def dispatch(arguments: list[str], stopper: Stopper) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a log in an ASCII locale must not die on a Greek letter
            stream.reconfigure(errors="backslashreplace")
    command, arguments = _split(arguments)
    flags = set(itertools.takewhile(lambda word: word != "--", arguments))
    only_prints = bool(flags & _ONLY_PRINTING)
    origin = Origin() if "--no-mpi" in flags else Origin.read()
    launch.start_only_on_request()
    comm = None
    try:
        if command in _RESUMABLE and not only_prints:
            stopper.until_polled(lambda number: _end_unsaved(number, comm, origin))
        else:
            stopper.ignore()
        is_serial = only_prints or command in _SERIAL
        if is_serial and origin.is_spare():
            if not only_prints:
                _say(f"process {origin.rank} leaves `{command}` to process 0; with --no-mpi each does its own")
            return 0
        if not is_serial and "--no-mpi" not in flags:
            comm = launch.world(origin)
        _run(command, arguments, comm, origin, stopper)
        sys.stdout.flush()
        return 0
    except SfmpiError as error:
        return _fail_together(error, comm)
    except (Exception, KeyboardInterrupt) as error:
        return _fail_alone(error, comm)


def _fail_together(error: SfmpiError, comm: Any) -> int:
    """Rank 0 speaks for all. A rank that the others do not join speaks for itself, and ends the job."""
    text = str(error) if isinstance(error, StoppedError) else f"error: {error}"
    is_root = comm is None or comm.Get_rank() == 0
    if is_root:
        _say(text)
    if not launch.all_arrive(comm):
        if not is_root:
            _say(text)
        launch.abort(comm, error.exit_status)
    return error.exit_status


def _fail_alone(error: BaseException, comm: Any) -> int:
    """The other ranks know nothing of this error, so the job is aborted."""
    status = 1
    if isinstance(error, KeyboardInterrupt):
        status = _INTERRUPTED
    elif isinstance(error, BrokenPipeError):  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    elif isinstance(error, MemoryError | OSError):
        _say(f"error: {str(error) or 'out of memory'}")
    else:
        traceback.print_exc()
    launch.abort(comm, status)
    return status


def _end_unsaved(number: int, comm: Any, origin: Origin) -> NoReturn:
    """End all ranks of a run that has nothing to save yet, with the status that the signal would give later."""
    status = _INTERRUPTED if number == signal.SIGINT else StoppedError.exit_status
    try:
        if number != signal.SIGINT and not origin.rank:
            _say(f"stopped by {Stopper.cause(number)} before there was anything to save: run the command again")
        launch.abort(comm, status)
    finally:
        os._exit(status)


def _split(arguments: list[str]) -> tuple[str, list[str]]:
    """Return the command and its arguments. The flags of the launch may come before it."""
    words = [word for word in arguments if word not in _LAUNCH_FLAGS]
    if not words or words[0] not in COMMANDS:
        return "run", arguments
    rest = arguments.copy()
    rest.remove(words[0])
    return words[0], rest


def _say(text: str) -> None:
    sys.stdout.flush()
    print(f"sfmpi: {text}\n", end="", file=sys.stderr, flush=True)  # one write, so that processes' lines do not mix


def _run(command: str, arguments: list[str], comm: Any, origin: Origin, stopper: Stopper) -> None:
    # NumPy loads once MPI has started, so that a slow node does not keep the others waiting there.
    from sfmpi.cli.job import Job
    from sfmpi.mistakes import Mistakes
    from sfmpi.parallel.team import Team

    team = Team(comm)
    team.agree({"the version of sfmpi": sfmpi.__version__, "the command": command}, _SAME_JOB)
    with team.together("start"):
        module = import_module(f"sfmpi.cli.commands.{command.replace('-', '_')}")
        args, errors = _parse(command, module, arguments)
    if team.size > 1:
        # Rank 0 reads a configuration for all, so the same arguments resolve to the same parameters.
        team.agree(vars(args) | {"problems": errors, "the working folder": Path.cwd()}, _SAME_JOB)
    team = Team(comm, mpio=not args.no_mpio, stopper=stopper)  # with a new clock, as start-up is timed apart
    inputs = [path for name in _INPUTS for path in _paths(args, name)]
    job = Job(team, origin.size, Mistakes(errors), inputs)
    job.guard({flag: path for name, flag in _OUTPUTS.items() for path in _paths(args, name)})
    with job.writing({f"--{name}": path for name in _REPORTS for path in _paths(args, name)}):
        module.run(args, job)


def _paths(args: argparse.Namespace, name: str) -> list[Path]:
    """Return the files that an argument names, if the command has it."""
    given = getattr(args, name, None)
    if isinstance(given, list):
        return list(map(Path, given))
    return [Path(given)] if given else []


def _parse(command: str, module: Any, arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """Return the arguments, and what is wrong with the words that are left over."""
    from sfmpi.model.description import unknown

    program = f"sfmpi {command}"
    description = module.__doc__ or ""
    if command == "run":
        program = "sfmpi"
        listed = "".join(f"  {name:13}{text}\n" for name, text in COMMANDS.items())
        description += f"\n\ncommands, each with its own --help:\n{listed}"
    parser = _Parser(prog=program, description=description)
    parser.add_argument("--version", action="version", version=f"sfmpi {sfmpi.__version__}")
    module.add_arguments(parser)
    group = parser.add_argument_group("launch")
    for flag, text in _LAUNCH_FLAGS.items():
        group.add_argument(flag, action="store_true", help=text)
    args, extra = parser.parse_known_args(arguments)
    flags = [word.partition("=")[0] for word in extra if re.match(r"--?[^\d.]", word)]
    errors = [unknown(flag, parser._option_string_actions, "option") for flag in flags]
    errors = errors or [f"unexpected argument {word!r}" for word in extra]
    if "config" in args:  # such a command names these errors together with the bad fields
        args.config = args.config or _swallowed_config(args)
    elif errors:
        raise InputError(*errors)
    return args, errors


def _swallowed_config(args: argparse.Namespace) -> str | None:
    """Take back the name of a TOML file from a list of values that it follows."""
    for values in vars(args).values():
        if isinstance(values, list) and len(values) > 1 and str(values[-1]).endswith(".toml"):
            return str(values.pop())
    return None
