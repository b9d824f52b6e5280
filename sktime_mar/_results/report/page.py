"""The report as one page that needs no network."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from sktime_mar._core.messages import optional
from sktime_mar._results.drawing import in_years
from sktime_mar._results.market.series import MIN_PRICES
from sktime_mar._results.report import chart, text, verdict
from sktime_mar._results.report.account import Account
from sktime_mar._results.report.rewording import without_code
from sktime_mar._results.report.table import index_row

_SCRIPTS = "drawing.js", "chart.js", "heatmap.js", "table.js", "page.js"
# Long series are thinned, so that all the charts together have about so many bins.
_ALL_BINS, _LEAST_BINS, _MOST_BINS = 40_000, 150, 2_000
_FILTERS = text.chance, text.listed, text.percent, text.plain, text.pvalue, np.log


def render(report: Any, accounts: list[Account], file: str) -> str:
    """Fill the template, which escapes every piece of text."""
    order, dates = text.by_risk(report.table), report.market.index
    series = _series(report, report.table.iloc[order], [accounts[k] for k in order])
    index = index_row(report.market["status"], accounts[-1])
    lead = series[0] if len(series) == 1 else _series(report, index, accounts[-1:])[0]
    heat = chart.of_panel(report.probability.iloc[:, order], report.market["breadth"])
    script = "\n".join(map(_asset, _SCRIPTS))
    return _template().render(
        report=report,
        file=file,
        lead=lead,
        series=series,
        heat=heat,
        charts=[chart.without_dates(one["chart"], heat) for one in series],
        notes=list(map(without_code, report.notes)),
        spell=text.date_spelling(dates),
        fall=f"{100 * report.drop:g}% fall",
        horizon=in_years(report.years),
        statuses=text.STATUSES,
        min_prices=MIN_PRICES,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _series(report: Any, table: pd.DataFrame, accounts: list[Account]) -> list[dict]:
    """Return all that the page shows of each row of the table."""
    spell = text.date_spelling(report.market.index)
    columns = text.columns(table, spell)
    n_bins = int(np.clip(_ALL_BINS // len(table), _LEAST_BINS, _MOST_BINS))
    return [
        {
            "name": text.plain(name),
            "cells": {key: cells[k] for key, (_, cells) in columns.items()},
            "values": {key: _number(x.iloc[k]) for key, (x, _) in columns.items()},
            "standing": verdict.on_series("It", row, spell),
            "risk": verdict.on_risk(table.iloc[[k]], report.drop, report.years),
            "fault": without_code(text.plain(row["fault"])),
            "episodes": [] if a.episodes is None else a.episodes.to_dict("records"),
            "chart": chart.of_series(a, row, n_bins),
        }
        for k, ((name, row), a) in enumerate(
            zip(table.iterrows(), accounts, strict=True)
        )
    ]


def _number(value: Any) -> float:
    """Return what a cell is sorted by."""
    if isinstance(value, pd.Timestamp | pd.Period):
        return getattr(value, "start_time", value).timestamp()
    return np.nan if pd.isna(value) else float(value)


def _template() -> Any:
    jinja = optional("jinja2", "plot")
    environment = jinja.Environment(
        loader=jinja.FunctionLoader(_asset),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja.StrictUndefined,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    environment.policies["json.dumps_kwargs"] = {"separators": ",:"}
    return environment.get_template("page.html")


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")
