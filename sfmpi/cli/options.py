"""The flags that several commands share, and how their words are read."""

import argparse
import re
from contextlib import suppress
from typing import Any

from sfmpi.model import units
from sfmpi.model.fields import rules
from sfmpi.model.junction import JUNCTION_KEYS, Junction
from sfmpi.model.scales import SCALE_KEYS
from sfmpi.model.settings import PRESETS, RING_WIDTH, Settings
from sfmpi.model.stack import LAYER_KEYS, Stack

_JUNCTION = "junction (several values, or START:STOP:COUNT, make a sweep)"
_REAL_UNITS = "real units (with these, lengths, energies and temperatures may be written as 2nm, 24meV and 4.2K)"
_DIFFUSIVE = (
    "diffusive stacks (of [[layers]]; each value needs its unit, as in 4.2K or 0:3:301mV, and results are in those)"
)


def number(text: str) -> Any:
    """Convert if possible. What is left as text is reported later, with all other bad fields."""
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return text


def whole_units(words: list[Any]) -> list[Any]:
    """Join the factors of a unit that spaces have split, as in ``60 uohm cm``."""
    found: list[Any] = []
    follows_unit = False
    has_number = False
    for word in words:
        amount, unit = units.split(str(word).rpartition(":")[2])
        has_number |= bool(amount)
        if follows_unit and units.is_unit(str(word)):
            found[-1] += f" {word}"
        else:
            found.append(word)
        follows_unit = has_number and isinstance(word, str) and units.is_unit(unit)
    return found


def with_units(words: Any) -> Any:
    """Give a unit that the shell has split off, as in ``1 2 3 nm``, to the values before it that have none."""
    if not isinstance(words, list):
        return words
    finished: list[Any] = []
    waiting: list[Any] = []  # for a unit
    for word in whole_units(words):
        if not isinstance(word, str) or re.fullmatch(r"[-+.:\deE]+", word):
            waiting.append(word)
            continue
        if waiting and units.is_unit(word):
            finished += [f"{value} {word}" for value in waiting]
        else:
            finished += [*waiting, word]
        waiting = []
    return finished + waiting


def add_problem_arguments(parser: argparse.ArgumentParser, *, with_bias: bool = True) -> None:
    text = "keys as below, with underscores, and [[layers]] for a stack"
    parser.add_argument("config", nargs="?", metavar="CONFIG.toml", help=text)
    text = (
        "set or sweep a layer's key, as in free.angle=0:180:13, free.angle=0,90 or Co.thickness=2nm. "
        f"The keys are {', '.join(LAYER_KEYS)}"
    )
    parser.add_argument("--set", action="extend", nargs="+", default=[], metavar="NAME.KEY=VALUES", help=text)
    junction = parser.add_argument_group(_JUNCTION)
    real_units = parser.add_argument_group(_REAL_UNITS)
    diffusive = parser.add_argument_group(_DIFFUSIVE)
    _add_key(diffusive, Stack, "regime", None)
    for key in ("field", "perpendicular_field"):
        _add_key(diffusive, Stack, key, "+")
    numerics = parser.add_argument_group("numerics")
    for key in JUNCTION_KEYS:
        _add_key(real_units if key in SCALE_KEYS else junction, Junction, key, "+")
    for key in rules(Settings):
        _add_key(numerics, Settings, key, None)
    numerics.add_argument("--ring-widths", nargs=2, type=number, metavar=("D_F", "D_S"), help=RING_WIDTH.help)
    if with_bias:
        text = "also find the spin current at each face, and the torque on each layer"
        numerics.add_argument("--spin", action="store_true", help=text)
        add_bias_argument(parser, "(default 0:3:301)")


def _add_key(group: Any, owner: type, key: str, nargs: str | None) -> None:
    rule = rules(owner)[key]
    default = getattr(owner, key)
    text = rule.help
    if key in PRESETS["normal"]:
        by_accuracy = {accuracy: preset[key] for accuracy, preset in PRESETS.items()}
        text += " (default {normal:g}; draft {draft:g}, high {high:g})".format_map(by_accuracy)
    elif default is not None:
        text += f" (default {str(default).removesuffix('.0')})"
    shown = "NAME" if key == "material" else "|".join(rule.choices)
    group.add_argument(f"--{key.replace('_', '-')}", type=number, nargs=nargs, metavar=shown or "X", help=text)


def add_bias_argument(parser: argparse.ArgumentParser, remark: str, *, required: bool = False) -> None:
    text = f"eV/Δ0, as values or START:STOP:COUNT; with a material also as 0:4:81mV {remark}"
    parser.add_argument("--bias", nargs="+", type=number, metavar="V", required=required, help=text)


def add_task_argument(parser: argparse.ArgumentParser) -> None:
    text = "do part I, from 0, of a sweep that N jobs share"
    parser.add_argument("--task", nargs=2, type=int, metavar=("I", "N"), help=text)


def add_switches(parser: argparse.ArgumentParser, *, with_dry_run: bool = True) -> None:
    """Add what every resumable command takes."""
    add = parser.add_argument
    add("--resume", action="store_true", help="skip finished points, and go on from checkpoints")
    add("--force", action="store_true", help="replace existing output; with --resume, only what cannot be resumed")
    add("--max-time", type=number, metavar="TIME", help="stop in time, and keep what is done: seconds, or H:MM:SS")
    add("--quiet", action="store_true", help="print only warnings and errors")
    if with_dry_run:
        add("--dry-run", action="store_true", help="print the parameters, the split over ranks and the cost, and stop")
        add("--ranks", type=number, metavar="N", help="with --dry-run, plan for this many ranks")
