"""A table as LaTeX, for the package booktabs."""

import re
import textwrap
import unicodedata

from anyascii import anyascii

from analysis.report.tables import Table
from analysis.text import printable

# Square brackets and the star are put in braces, because LaTeX would take them for options of the line break before.
COMMANDS = {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: "{" + sign + "}" for sign in "[]*"}
COMMANDS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''"}
COMMANDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\u00a0": "~", "–": "--"}
COMMANDS |= {"→": r"$\rightarrow$", "±": r"$\pm$", "°": r"$^\circ$", "∞": r"$\infty$", "−": "$-$"}
HEADING_LETTERS = 14  # A longer heading gets several lines.
NEW_LINE = r"\\"
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0327", "`'^~=u.\"rvc", strict=True))


def _sign(sign: str) -> str:
    if sign in COMMANDS or sign.isascii():
        return COMMANDS.get(sign, sign)
    decomposed = unicodedata.normalize("NFD", sign)
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in ACCENTS:
        return f"\\{ACCENTS[accent]}{{{letter}}}"
    return escaped(anyascii(sign))  # pdfLaTeX stops at most other signs, so they are written in Latin letters.


def escaped(text: str) -> str:
    """Return any text in ASCII that LaTeX prints, and never runs."""
    return "".join(map(_sign, printable(text)))


def _number_cell(text: str) -> str:
    """Write 3.47e-3 with a power of ten, and a leading hyphen as a minus sign."""
    with_power = re.sub(r"(?<=\d)e(-?\d+)", r"$\\times 10^{\1}$", escaped(text))
    return re.sub(r"(?<![\w{-])-(?=\d)", "$-$", with_power)


def latex_table(table: Table, label: str) -> str:
    """Return a table that spans both columns of a paper. Its title and its note make the caption."""

    def line(cells: list[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    def cell(row: int, column: int) -> str:
        text = table.rows[row][column]
        written = escaped(text) if column < table.labels else _number_cell(text)
        return rf"\textbf{{\boldmath {written}}}" if (row, column) in table.best else written

    def heading(column: int) -> str:
        lines = map(escaped, textwrap.wrap(table.header[column], HEADING_LETTERS))
        return rf"\shortstack[{alignment[column]}]{{{NEW_LINE.join(lines)}}}"

    columns = range(len(table.header))
    alignment = "".join("l" if column < table.labels else "r" for column in columns)
    caption = " ".join(
        filter(None, [table.title, table.note, "The best of each column is bold." if table.best else ""])
    )
    return "\n".join(
        [
            r"% This table needs \usepackage{booktabs}.",
            r"\begin{table*}",
            r"  \centering\footnotesize",
            rf"  \caption{{{escaped(caption)}}}",
            rf"  \label{{{label}}}",
            rf"  \begin{{tabular}}{{{alignment}}}",
            r"    \toprule",
            line(list(map(heading, columns))),
            r"    \midrule",
            *(line([cell(row, column) for column in columns]) for row in range(len(table.rows))),
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table*}",
            "",
        ]
    )
