"""A `TextTable` as HTML, Markdown and LaTeX. In each of them a user's text stays text."""

import html
import re
import unicodedata

from bayesvs.plots.tables import PUBLISHED_COLOUR, Cell, TextTable


def as_html(table: TextTable) -> str:
    """Return the table for a notebook, with the published values in grey under ours."""

    def text(words: str) -> str:
        return html.escape(words).replace("$", "<span>$</span>")

    def value(cell: Cell) -> str:
        ours = f"<b>{text(cell.ours)}</b>" if cell.is_best else text(cell.ours)
        theirs = f'<br><i style="color:{PUBLISHED_COLOUR}">{text(cell.published)}</i>'
        return ours + theirs * bool(cell.published)

    def row(tag: str, contents: list[str], style: str = "") -> str:
        start = f'<{tag} style="text-align:left;vertical-align:top;white-space:nowrap;{style}">'
        return "<tr>" + "".join(f"{start}{content}</{tag}>" for content in contents) + "</tr>"

    lines = ['<div class="tex2jax_ignore mathjax_ignore">', f"<p><b>{text(table.title)}</b></p>"]
    for part in table.folded():
        lines += ["<table><thead>", row("th", [*map(text, part.stubs + part.columns)])]
        lines += ["</thead><tbody>"]
        for opens_block, names, cells in part.rows():
            rule = "border-top:1px solid #999" * opens_block
            lines += [row("td", [*map(text, names), *map(value, cells)], rule)]
        lines += ["</tbody></table>"]
    return "\n".join([*lines, f"<p><small>{text(' '.join(table.notes))}</small></p></div>"])


def as_markdown(table: TextTable) -> str:
    """Return the table with the published values in italics."""

    def text(words: str) -> str:
        return re.sub(r"([\\`*_|<>$&~]|(?<=\])\()", r"\\\1", " ".join(words.split()))

    def value(cell: Cell) -> str:
        ours = f"**{text(cell.ours)}**" if cell.is_best else text(cell.ours)
        return ours + f" *{text(cell.published)}*" * bool(cell.published)

    paragraphs = [f"**{text(table.title)}**"]
    for part in table.folded():
        headings = [*map(text, part.stubs + part.columns)]
        rows = [[*map(text, names), *map(value, cells)] for _, names, cells in part.rows()]
        rows = [headings, ["---"] * len(headings), *rows]
        paragraphs += ["\n".join(f"| {' | '.join(row)} |" for row in rows)]
    return "\n\n".join([*paragraphs, text(" ".join(table.notes))]) + "\n"


def as_latex(table: TextTable) -> str:
    """Return a float for each fold of the table. It needs only the package booktabs."""

    def row(contents: list[str]) -> str:
        return " & ".join(contents) + r" \\"

    def styled(command: str, words: str, applies: bool = True) -> str:
        return rf"\{command}{{{_latex(words)}}}" if words and applies else _latex(words)

    lines = [r"% Needs \usepackage{booktabs}"]
    for number, part in enumerate(parts := table.folded(), 1):
        title = re.sub(r"^Table \w+\. ", "", table.title) + " (continued)" * (number > 1)
        headings = part.stubs + part.columns
        lines += [r"\begin{table}", r"\centering\scriptsize", rf"\caption{{{_latex(title)}}}"]
        lines += [rf"\begin{{tabular}}{{{'l' * len(headings)}}}", r"\toprule"]
        lines += [row([*map(_latex, headings)])]
        for opens_block, names, cells in part.rows():
            lines += [r"\midrule"] * opens_block
            ours = [styled("textbf", cell.ours, cell.is_best) for cell in cells]
            lines += [row([*map(_latex, names), *ours])]
            if any(cell.published for cell in cells):
                lines += [row([""] * len(names) + [styled("textit", c.published) for c in cells])]
        lines += [r"\bottomrule", r"\end{tabular}"]
        lines += [r"\par\smallskip " + _latex(" ".join(table.notes))] * (number == len(parts))
        lines += [r"\end{table}"]
    return "\n".join(lines) + "\n"


_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {"[": "{[}", "–": "--", "\n": " ", "\r": " "}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_MATHEMATICS = dict(zip("<>|−*", "<>|-*", strict=True)) | {"√": r"\surd", "ℓ": r"\ell"}
_MATHEMATICS |= {"±": r"\pm", "≠": r"\neq", "≤": r"\leq", "≥": r"\geq", "×": r"\times"}
_MATHEMATICS |= {"†": r"\dagger", "‡": r"\ddagger", "‖": r"\|", "∞": r"\infty", "≈": r"\approx"}


def _latex(words: str) -> str:
    return "".join(
        f"${formula}$" if (formula := _formula(letter)) else _LATEX.get(letter, letter)
        for letter in words
    )


def _formula(letter: str) -> str:
    """Return a Greek letter, a symbol, a subscript or a superscript as mathematics, or ""."""
    if letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
        return "\\" + (name if letter.islower() else name.title())
    if mark := {"<sub": "_", "<sup": "^"}.get(unicodedata.decomposition(letter)[:4]):
        plain = unicodedata.normalize("NFKC", letter)
        return f"{{}}{mark}{{{_formula(plain) or plain}}}"
    return _MATHEMATICS.get(letter, "")
