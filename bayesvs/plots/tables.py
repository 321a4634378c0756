"""A table of text, ours beside the published, and its picture. `table_text` has other formats."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from matplotlib.figure import Figure

from bayesvs.plots.style import literal

_WIDEST = 115  # characters; a wider table is folded
_MOST_ROWS = 40  # of all folds in a picture; beyond that it is drawn wider, so as to stay legible
_CHARACTER, _LINE = 0.068, 0.165  # inches
PUBLISHED_COLOUR = "#666666"


@dataclass(frozen=True)
class Cell:
    """Our number, and the paper's if it has one."""

    ours: str = ""
    published: str = ""
    is_best: bool = False


@dataclass(frozen=True)
class TextTable:
    """Rows that begin with names, under the headings `stubs`, and go on with cells."""

    title: str
    stubs: list[str]
    columns: list[str]
    names: list[list[str]]
    cells: list[list[Cell]]
    notes: list[str]

    def rows(self) -> Iterator[tuple[bool, list[str], list[Cell]]]:
        """Yield whether a row opens a block, its names without repeats, and its cells."""
        above: list[str] = []
        for names, cells in zip(self.names, self.cells, strict=True):
            if any(cell.ours or cell.published for cell in cells):
                new = ["" if names[:k] == above[:k] else name for k, name in enumerate(names, 1)]
                yield not above or (len(names) > 1 and names[0] != above[0]), new, cells
                above = names

    def widths(self) -> list[int]:
        """Return the characters that each column needs, the stubs first."""
        stubs = zip(self.stubs, *self.names, strict=True)
        texts = [[c.ours for c in own] + [c.published for c in own] for own in self._by_column()]
        columns = ([name, *own] for name, own in zip(self.columns, texts, strict=True))
        return [max(map(len, column)) + 3 for column in (*stubs, *columns)]

    def folded(self, widest: int = _WIDEST) -> list[Self]:
        """Share the columns evenly among as few tables as fit a page."""
        widths, count = self.widths(), len(self.columns)
        room, widths = widest - sum(widths[: len(self.stubs)]), widths[len(self.stubs) :]
        for parts in range(1, count + 1):
            size = -(-count // parts)
            shares = [slice(first, first + size) for first in range(0, count, size)]
            if all(sum(widths[share]) <= room for share in shares):
                break
        return [
            replace(self, columns=self.columns[share], cells=[row[share] for row in self.cells])
            for share in shares
        ]

    def _by_column(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*self.cells, strict=True)


def draw_table(table: TextTable) -> Figure:
    """Draw a table, with the published values in grey under ours. The figure has no window."""
    is_tall = len(table.folded()) * len(table.names) > _MOST_ROWS
    figure, parts = Figure(), table.folded(2 * _WIDEST if is_tall else _WIDEST)
    figure.set_layout_engine("none")
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set_axis_off()

    def write(x: float, line: float, text: str, **look: Any) -> None:
        if text:
            look.setdefault("va", "center")
            look.setdefault("fontsize", 8)
            ax.text(x, line, literal(text), **look)

    width = max(70, 1.35 * len(table.title), *(sum(part.widths()) for part in parts))
    write(0, 0, table.title, fontsize=10, weight="bold")
    line = 1.8
    for part in parts:
        widths = part.widths()
        places = [sum(widths[:k]) for k in range(len(widths))]
        for x, heading in zip(places, part.stubs + part.columns, strict=True):
            write(x, line, heading, weight="bold")
        line += 1.3
        for opens_block, names, cells in part.rows():
            if opens_block:
                ax.hlines(line - 0.65, 0, sum(widths), "#444444", linewidth=0.6)
            for x, cell in zip(places, [*map(Cell, names), *cells], strict=True):
                write(x, line, cell.ours, weight="bold" if cell.is_best else "normal")
                write(x, line + 0.85, cell.published, color=PUBLISHED_COLOUR, style="italic")
            line += 2.05 if any(cell.published for cell in cells) else 1.2
        ax.hlines(line - 0.65, 0, sum(widths), "#444444", linewidth=0.6)
        line += 0.8
    for text in (each for note in table.notes for each in textwrap.wrap(note, int(1.1 * width))):
        write(0, line - 0.5, text, fontsize=7.5, color="#444444")
        line += 0.9
    ax.set(xlim=(-2, width + 2), ylim=(line - 0.3, -1.2))
    figure.set_size_inches(_CHARACTER * (width + 4), _LINE * (line + 0.9))
    return figure
