"""The sets of variables that belong together, and choosing one. They count as the sheets of a workbook do."""

from dataclasses import dataclass
from itertools import permutations

from sfmpi.errors import InputError
from sfmpi.measured.arrays.variable import Variable
from sfmpi.measured.messages import listed, option
from sfmpi.measured.notes import note
from sfmpi.measured.tables.names import Vocabulary, without_unit, words
from sfmpi.measured.tables.sheet import TableOptions

Axes = tuple[int, ...]

# Shorter arrays are settings, such as the limits of a sweep.
MIN_ROWS = 3
# A bias, a field, a temperature and a repeat. The ways to place an array grow as the factorial of this.
MAX_AXES = 4
# A file with more shapes of arrays than this is an archive, and each would be compared with all its arrays.
MAX_SHAPES = 200
# So many names show which set is meant.
SHOWN_NAMES = 4


@dataclass
class Grid:
    """Points on axes of some lengths, and for each variable the axes along which it runs."""

    shape: Axes
    places: dict[Variable, Axes]

    @property
    def filling(self) -> list[Variable]:
        """The numbers that have a value of their own at each point."""
        return [each for each, axes in self.places.items() if len(axes) == len(self.shape) and not each.is_text]

    def __str__(self) -> str:
        """Return ``bias, G (121)``, or for a map ``G[field, bias] (5 x 121)``."""
        names = listed([variable.full_name for variable in self.filling], SHOWN_NAMES)
        if len(self.shape) > 1:
            vectors = {axes[0]: each.name for each, axes in reversed(self.places.items()) if len(axes) == 1}
            names += f"[{', '.join(vectors.get(axis, ':') for axis in range(len(self.shape)))}]"
        return f"{names} ({' x '.join(map(str, self.shape))})"


def chosen_grid(variables: list[Variable], options: TableOptions, vocabulary: Vocabulary) -> Grid:
    """Return the set that the user chooses by a sheet or by its columns, or the only one that holds what is wanted."""
    arrays = [variable for variable in variables if 0 < variable.values.ndim <= MAX_AXES]
    kinds = {variable: variable.kind(vocabulary) for variable in arrays}
    sheet = "" if options.sheet is None else str(options.sheet).strip("/")
    if sheet and not sheet.isdecimal():
        matches = _likeliest(_grids(_in_group(arrays, sheet), kinds), kinds, options, vocabulary)
        if len(matches) == 1:
            note(f"read the arrays {matches[0]}, whose rows count as lines")
            return matches[0]
    grids = _grids(arrays, kinds)
    if not grids:
        shapes = [f"{each.full_name or 'one'} ({' x '.join(map(str, each.values.shape))})" for each in arrays]
        raise InputError(
            f"has no two arrays of numbers of one length; its arrays are {listed(shapes) or 'none'}. "
            "Save the columns as plain arrays, or as one matrix."
        )
    listing = "The sets of arrays are " + listed([f"{number}: {grid}" for number, grid in enumerate(grids, 1)])
    if sheet:
        matches = [grid for number, grid in enumerate(grids, 1) if str(number) == sheet]
        problem = f"{option('sheet', options.sheet)} is no set, and no group with just one"
    else:
        matches = _likeliest(grids, kinds, options, vocabulary)
        problem = f"its arrays can be read in {len(matches)} ways"
    if len(matches) != 1:
        raise InputError(f"{problem}. {listing}. Give {option('sheet')} with the number of one.")
    [grid] = matches
    fact = f"read the arrays {grid}, whose rows count as lines"
    note(f"{fact}. {listing}" if len(grids) > 1 else fact)
    return grid


def _in_group(arrays: list[Variable], group: str) -> list[Variable]:
    """Those in a group, and the vectors of the groups above it, which may be its axes."""
    inside = [each for each in arrays if f"/{group}/" in f"/{each.full_name}/"]
    if not inside:
        return []
    above = [
        each for each in arrays if each.values.ndim == 1 and each.path[:-1] == inside[0].path[: len(each.path) - 1]
    ]
    return list(dict.fromkeys(above + inside))


def _grids(arrays: list[Variable], kinds: dict[Variable, str]) -> list[Grid]:
    frames = dict.fromkeys((each.values.shape, each.dimensions) for each in arrays if not each.is_text)
    if len(frames) > MAX_SHAPES:
        raise InputError(f"has arrays of over {MAX_SHAPES} shapes; give {option('sheet')} with the name of a group")
    grids: list[Grid] = []
    for shape, names in frames:
        ways = {variable: own for variable in arrays if (own := _ways(variable, shape, names))}
        numbers = [variable for variable in ways if not variable.is_text]
        if len(numbers) < 2 or max(shape) < MIN_ROWS or any(grid.places.keys() == ways.keys() for grid in grids):
            continue
        # On a square the axes can be told apart only by the user. The bias runs along one, and the settings across.
        unsure = [variable for variable in numbers if len(ways[variable]) > 1]
        along = [variable for variable in unsure if kinds[variable]] or unsure[:1]
        turns = len(ways[unsure[0]]) if unsure else 1
        for turn in range(turns):
            places = {each: own[(turn if each in along else turn + 1) % len(own)] for each, own in ways.items()}
            grids.append(Grid(shape, places))
    return [grid for grid in grids if not any(_are_axes(grid, other) for other in grids)]


def _are_axes(grid: Grid, square: Grid) -> bool:
    """Whether some vectors have one length only because they are the axes of a square."""
    is_part = len(grid.shape) == 1 and grid.places.keys() < square.places.keys()
    return is_part and len({square.places[vector] for vector in grid.places}) > 1


def _ways(variable: Variable, shape: Axes, names: tuple[str, ...]) -> list[Axes]:
    """The ways in which the axes of a variable can lie along those of a grid."""

    def fits(own: int, axis: int) -> bool:
        name = variable.dimensions[own]
        is_alike = name == names[axis] or not (name and names[axis])
        return is_alike and variable.values.shape[own] == shape[axis]

    ways = [
        way for way in permutations(range(len(shape)), variable.values.ndim) if all(map(fits, range(MAX_AXES), way))
    ]
    in_order = [way for way in ways if list(way) == sorted(way)] or ways
    return [way for way in in_order if tuple(names[axis] for axis in way) == variable.dimensions] or in_order


def _likeliest(
    grids: list[Grid], kinds: dict[Variable, str], options: TableOptions, vocabulary: Vocabulary
) -> list[Grid]:
    asked = [words(str(name)) for name in options.columns if not str(name).isdecimal()]

    def is_named(variable: Variable, name: str) -> bool:
        title = variable.title(vocabulary)
        return name in map(words, (title, without_unit(title), variable.name, variable.full_name))

    def rank(grid: Grid) -> tuple[bool, int, bool]:
        """The columns asked for come first, then a bias with a signal, then a whole map before its axes."""
        has_asked = all(any(is_named(each, name) for each in grid.places) for name in asked)
        fills = any(is_named(each, name) for each in grid.filling for name in asked)
        wanted = len({kinds[each] for each in grid.places} - {""})
        most = 2 if any(kinds[each] for each in grid.filling) else 1  # A signal fills its grid.
        wanted = min(wanted, most)
        is_part = any(grid.places.keys() < other.places.keys() for other in grids)
        return has_asked and fills, wanted, wanted > 1 or not is_part

    ranks = list(map(rank, grids))
    return [grid for grid, own in zip(grids, ranks, strict=True) if own == max(ranks)]
