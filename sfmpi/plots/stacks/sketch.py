"""A sketch of a stack, across the top of a figure. All layers have one width, so that the thinnest has its name."""

from itertools import zip_longest
from typing import Any

from sfmpi.model.stack import Layer, Stack
from sfmpi.plots.kit import fonts, style
from sfmpi.plots.kit.column import MODEL_LENGTH, Column, rounded
from sfmpi.plots.kit.sheet import PANEL_WIDTH, Panel, Sheet
from sfmpi.plots.stacks import geometry, layer_names, shading

# Lengths are in points.
_FONT = 7.0  # of the numbers in the boxes
_LINE = 12.5  # the height of a line of them, before the layout shrinks it
_MARGINS = 120.0  # of the figure's width, for the key and the panels' labels
_MOST_IN_ONE_COLUMN = 3  # layers
_WIDEST_BOX = 110.0
_FILLED = 0.85  # of a box's width; text that is wider would touch its neighbour's


def add(sheet: Sheet, stack: Stack, *others: Stack) -> None:
    """Make the sketch the banner of a sheet that has all its panels. What differs in the others is called swept."""
    count = len(stack.layers)
    thicknesses = _thicknesses(stack)
    contents = _contents(stack)
    for other in others:
        contents = list(map(_common, contents, _contents(other)))
    banner: Any = sheet.add_subplot(axes_class=Panel, ylim=(0, 1))
    sheet.banner = banner
    sheet.fewest_columns = 1 if count <= _MOST_IN_ONE_COLUMN else 2
    sheet.banner_height = _LINE * (max(map(len, contents)) + 0.5) / style.POINTS_PER_INCH
    whole = style.POINTS_PER_INCH * PANEL_WIDTH * sheet.columns - _MARGINS
    width = min(whole / count, _WIDEST_BOX)  # of a box, which is the unit of x
    spare = (whole / width - count) / 2
    banner.set_xlim(-spare, count + spare)
    banner.set_axis_off()
    look = {"color": shading.colours(stack), "edgecolor": "0.6", "linewidth": 0.5}
    boxes = banner.bar(range(count), 1, 1, align="edge", clip_on=False, **look)

    names = list(map(layer_names.shortened, layer_names.legible(stack, sheet)))
    longest = max(fonts.width(name, style.SMALL) for name in names)
    is_level = longest < _FILLED * width
    banner.room_above = style.SMALL if is_level else longest
    banner.bar_label(boxes, names, padding=2, fontsize=style.SMALL, rotation=0 if is_level else 90, parse_math=False)

    widest = max(fonts.width(line, _FONT) for lines in contents for line in lines)
    size = _FONT * min(1, _FILLED * width / widest)
    look = {"fontsize": size, "color": "0.25", "va": "top", "textcoords": "offset points", "annotation_clip": False}
    for index, lines in enumerate(contents):
        banner.annotate("\n".join(lines), (index + 0.5, 1), (0, -3), ha="center", **look)
    key = [
        f"thickness ({thicknesses.unit or MODEL_LENGTH})",
        "h (meV)" if stack.is_diffusive else "exchange",
        "angle",
        "azimuth",
    ]
    used = max((len(lines) for lines, layer in zip(contents, stack.layers, strict=True) if not layer.phase), default=1)
    if not any(layer.is_magnet for each in (stack, *others) for layer in each.layers):
        used = 1
    banner.annotate("\n".join(key[:used]), (0, 1), (-4, -2), ha="right", **look)


def _thicknesses(stack: Stack) -> Column:
    return Column.real(stack, "z", list(map(geometry.thickness, stack.layers)))


def _contents(stack: Stack) -> list[list[str]]:
    return list(map(_lines, stack.layers, _thicknesses(stack).values))


def _common(lines: list[str], others: list[str]) -> list[str]:
    return [line if line == other else "swept" for line, other in zip_longest(lines, others)]


def _lines(layer: Layer, thickness: float) -> list[str]:
    """Return what is written in a layer's box."""
    lines = [rounded(thickness, 3)]
    if thickness == 0:
        lines.append("none")
    elif layer.phase:
        lines.append(f"φ={layer.phase:.0f}°")
    elif layer.is_magnet:
        lines.append(f"{layer.exchange or layer.exchange_energy:.3g}")
        if layer.sublayers > 1 and (layer.angle_step or layer.azimuth_step):
            return [*lines, "spiral"]
        lines.append(f"{layer.angle:.4g}°")
        if layer.azimuth:
            lines.append(f"{layer.azimuth:.4g}°")
    elif layer.mismatch < 0:
        lines.append("insul.")
    return lines
