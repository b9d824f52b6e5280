"""A table of estimates as LaTeX that needs no package."""

import re

import numpy as np
import pandas as pd

from sktime_mar._results.printable import printable

_ESCAPES = str.maketrans(
    {special: "\\" + special for special in "&%$#_{}"}
    # At the start of a row these would be read as options of the line break before it.
    | {special: "{" + special + "}" for special in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)


def escaped(text: str) -> str:
    """Return LaTeX that prints this text as it stands, on one line."""
    one_line = re.sub(r"\s+", " ", printable(text))
    return re.sub("-(?=-)", "-{}", one_line.translate(_ESCAPES))


def latex_table(cells: pd.DataFrame, caption: str, notes: list[str]) -> str:
    """Return a table environment, for cells of printed numbers; "" is a blank."""
    header = ["", *map(escaped, cells.columns)]
    rows = [
        [escaped(str(name)), *map(_number, row)] for name, *row in cells.itertuples()
    ]
    first, *body = (" & ".join(row) + r" \\" for row in [header, *rows])
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escaped(caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * cells.shape[1]}}}",
            *(r"\hline", first, r"\hline", *body, r"\hline"),
            r"\end{tabular}",
            r"\par\smallskip\raggedright\footnotesize",
            *(escaped(note) + r"\par" for note in notes),
            r"\end{table}",
        ]
    )


def _number(text: str) -> str:
    if not text:
        return text
    if np.isinf(float(text)):
        return "$" + text.replace("inf", r"\infty") + "$"
    digits, _, exponent = text.partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"
