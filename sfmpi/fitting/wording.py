"""Words that messages share."""

from collections.abc import Iterable


def listed(names: Iterable[str], joint: str = "and") -> str:
    """Return "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} {joint} {last}" if others else last


def percent(share: float) -> str:
    """Give two digits, and no exponent."""
    return f"{float(f'{100 * share:.2g}'):g}%"
