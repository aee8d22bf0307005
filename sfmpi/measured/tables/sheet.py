"""What the function of a format gets and returns, and what that of a program's layout returns."""

from dataclasses import dataclass, field

from sfmpi.measured.tables.table import Column

# A field map of 100 MB is ordinary. At this limit, reading needs about 2 GB of memory.
MAX_FILE_MB = 250


@dataclass
class TableOptions:
    """What a user says about how a file is written. `decimal` is the mark itself.

    `columns` are those that will be asked for. They choose among the sets of a file of arrays.
    """

    sheet: int | str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: list[int | str] = field(default_factory=list)


@dataclass
class Sheet:
    """The content of a file of any format, as lines of text.

    Attributes
    ----------
    lines
        One for each row of the table, and for each line of text around it.
    separator
        What stands between the cells, if the format says so.
    uncomputed
        For a column, from 0, the lines whose formulas have no result.
    """

    lines: list[str]
    separator: str = ""
    uncomputed: dict[int, list[int]] = field(default_factory=dict)


@dataclass
class Layout:
    """What a program's header says. Whatever is left out is found as in any other table.

    Attributes
    ----------
    program
        For the notes.
    columns
        Each with its name as "Name (unit)" and whatever else the header tells, but no values yet.
    later
        The names that a later header gives, by the line from which they hold.
    mark
        The decimal mark.
    """

    program: str = ""
    columns: list[Column] = field(default_factory=list)
    later: dict[int, list[str]] = field(default_factory=dict)
    mark: str | None = None
