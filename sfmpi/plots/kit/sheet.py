"""A figure that grows by one panel at a time, and is laid out at the end. It needs neither pyplot nor a display."""

import io
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from sfmpi.arrays import Array
from sfmpi.errors import InputError, option
from sfmpi.plots.kit import fonts, style
from sfmpi.plots.kit.column import Column

Place = Literal["below", "inside", "above", "nowhere"]
"""Where a panel's legend goes. Below the panel or above it, it covers no curve."""

PANEL_WIDTH = 4.2  # inches
_PANEL_HEIGHT = 3.2
_APART = 0.08  # inches beside each panel, so that a colour bar's label is not read as the next panel's
_COLUMNS = {1: 1, 2: 2, 4: 2, 7: 4, 8: 4}  # for these numbers of panels, the usual three would leave gaps
_FEW = 45  # fewer points than these get markers; more would merge into the line
_LONGEST_PAIRED = 20  # characters of a legend's entries, for two to fit side by side
_LINE = 14.5  # the height of a line of a label, in points
_LEGEND_LINE = 11.6  # the same in a legend
_HEADROOM = 2.0  # above the highest point of a logarithmic axis that is cut off
_SCALABLE = ("conductance", "normalised", "critical_current", "icrn")
_NOTEBOOK_DOTS = 100  # per inch


class Panel(Axes):
    """One plot. The sheet grows by the room, in points, of what is written above and below it."""

    legend_place: Place = "below"
    room_above = 0.0
    room_below = 0.0
    curve_count = 0
    colour_bar: tuple[ScalarMappable, Column] | None = None
    is_scalable = False  # whether a user may choose the scale of its values
    lowest_logarithm = 0.0  # a logarithmic axis ends here, however deep a node is

    @staticmethod
    def marker_for(count: int) -> str | None:
        return "." if count < _FEW else None

    def curve(self, x: Array, y: Array, label: str = "", **look: Any) -> None:
        """Draw the next curve of a family. ``look`` overrides its style."""
        look = style.line(self.curve_count) | {"marker": self.marker_for(len(x))} | look
        self.plot(x, y, label=label, **look)
        self.curve_count += 1

    def colour(self, x: Array, y: Array, column: Column, **look: Any) -> None:
        """Map a column whose values are given as (y, x)."""
        self.colour_bar = (self.pcolormesh(x, y, column.values, rasterized=True, **look), column)

    def name_axes(self, x: Column, y: Column) -> None:
        x.name(self.xaxis)
        y.name(self.yaxis)
        self.is_scalable = y.quantity in _SCALABLE

    def set_scale(self, scale: str) -> None:
        """Make the axis of the values "linear" or "log"."""
        if scale == "linear":
            self.set_yscale(scale)
            self.autoscale(axis="y")
        elif np.isfinite(self.dataLim.minposy):  # else nothing has a logarithm
            self.set_yscale(scale, nonpositive="mask")
            self.autoscale(axis="y")
            if self.dataLim.minposy < self.lowest_logarithm:
                self.set_ylim(self.lowest_logarithm, _HEADROOM * self.dataLim.ymax)

    def zero_line(self) -> None:
        self.axhline(0, **style.GUIDE)

    def add_legend(self) -> None:
        """Name all that has a label, if anything has."""
        _, labels = self.get_legend_handles_labels()
        if not labels or self.legend_place == "nowhere":
            return
        place: dict[str, Any] = {}
        if self.legend_place == "above":
            place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 2}
        elif self.legend_place == "below":
            longest = max(len(label) - 3 * label.count("$") for label in labels)  # a formula is shorter than its source
            columns = 2 if longest <= _LONGEST_PAIRED else 1
            lines = 2 + self.get_xlabel().count("\n")  # of the ticks and the label
            below = offset_copy(self.transAxes, self.figure, y=-lines * _LINE, units="points")  # type: ignore[arg-type]
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below, "ncols": columns}
            self.room_below = _LEGEND_LINE * (len(labels) + columns - 1) / columns
        self.legend(frameon=False, fontsize=style.SMALL, handlelength=3, columnspacing=1, **place)


class Sheet(Figure):
    """Panels in rows, perhaps below a banner. It finds fonts for users' text, and shows in a notebook."""

    def __init__(self) -> None:
        super().__init__(layout=ConstrainedLayoutEngine(w_pad=_APART))
        self.panels: list[Panel] = []
        self.banner: Panel | None = None
        self.banner_height = 0.0  # inches
        self.fewest_columns = 1  # that the banner needs
        self.undrawable: list[str] = []

    def panel(self, title: str = "", legend: Place = "below", **properties: Any) -> Panel:
        """Add a panel. The ``properties`` are those of Matplotlib's axes, such as ``ylabel``."""
        panel: Any = self.add_subplot(axes_class=Panel, **properties)
        panel.set_title(title, fontsize=style.TITLE)
        panel.tick_params(direction="in", which="both", top=True, right=True)
        panel.legend_place = legend
        self.panels.append(panel)
        return panel

    @property
    def columns(self) -> int:
        return max(_COLUMNS.get(len(self.panels), 3), self.fewest_columns)

    def arranged(self, columns: int = 0) -> "Sheet":
        """Put the panels into rows, add their legends and colour bars, and size the sheet to hold them."""
        columns = columns or self.columns
        rows = [self.panels[start : start + columns] for start in range(0, len(self.panels), columns)]
        heights = [_PANEL_HEIGHT] * len(rows)
        if self.banner:
            rows.insert(0, [self.banner])
            heights.insert(0, self.banner_height)
        cells = self.add_gridspec(len(rows), columns, height_ratios=heights)
        room = 0.0
        for number, row in enumerate(rows):
            for place, panel in enumerate(row):
                panel.set_subplotspec(cells[0, :] if panel is self.banner else cells[number, place])
                panel.add_legend()
                if panel.colour_bar:  # made this late, so that the panels come first in the figure's ``axes``
                    colours, column = panel.colour_bar
                    column.name(self.colorbar(colours, ax=panel).ax.yaxis)
            room += max(panel.room_above for panel in row) + max(panel.room_below for panel in row)
        self.set_size_inches(columns * PANEL_WIDTH, sum(heights) + room / style.POINTS_PER_INCH)
        return self

    def rescale(self, scale: str) -> None:
        """Override the scale of all that has a choice of one, or raise InputError if nothing has."""
        panels = [panel for panel in self.panels if panel.is_scalable]
        if not panels:
            raise InputError(f"this figure has no axis of G or I_c, so leave out {option('scale')}")
        for panel in panels:
            panel.set_scale(scale)
        for panel in self.panels:
            if panel.colour_bar and panel.colour_bar[1].quantity in _SCALABLE:
                panel.colour_bar[0].set_norm(scale)

    def adapt_fonts(self) -> None:
        for text in self.findobj(Text):
            self.undrawable += fonts.adapt(text)

    def draw(self, renderer: Any) -> None:
        self.adapt_fonts()
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DOTS)
        return buffer.getvalue()
