"""The command: ``sktime-mar FILE``, or ``python -m sktime_mar FILE``."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from sktime_mar import __version__
from sktime_mar._core.messages import optional
from sktime_mar._report_input import Source
from sktime_mar._results.report.rewording import in_flags, without_code
from sktime_mar._results.report.text import plain
from sktime_mar.report import MarketReport, market_report

_NAME = "sktime-mar"
_OF_READING = "date_format", "encoding", "decimal", "sheet"
_INTERRUPTED = 130  # the shells' status for Ctrl-C


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Give one line, without the usage that argparse puts before it."""
        self.exit(2, f"{_NAME}: {plain(message)}. See {_NAME} --help.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        _check_outputs(options)
        with warnings.catch_warnings(record=True) as caught:
            report = _report(options)
        told = dict.fromkeys(str(warning.message) for warning in caught)
        for message in told:
            if message not in report.notes:
                _tell(f"warning: {message}")
        if options.html:
            report.to_html(options.html)
        if options.csv:
            report.to_csv(options.csv)
        notes = [without_code(in_flags(note)) for note in report.notes]
        _print(str(replace(report, notes=notes)))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:  # the user of a command has no use for a traceback
        _tell(str(error) or type(error).__name__)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=_NAME,
        description="Say where a market of prices stands, and how far it could fall.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=_path, help="prices, as text, Excel or Parquet")
    add(
        "--column",
        metavar="NAME",
        action="append",
        help="the column of prices; repeat it for several",
    )
    add("--as-of", metavar="DATE", help="replay a past date, such as 2006Q4")
    add("--drop", type=float, default=0.4, help="the fall of the odds (default: 0.4)")
    add("--years", type=float, default=2, help="their horizon (default: 2)")
    add(
        "--relative-to",
        metavar="FILE",
        type=_path,
        help="a price level, an income or a rent, to divide the prices by",
    )
    add("--title", metavar="TEXT", help="of the page (default: the file's name)")
    add("--html", metavar="OUT", type=_path, help="write the page to this file")
    add("--csv", metavar="OUT", type=_path, help="write the table to this file")
    add(
        "--jobs", metavar="N", type=_jobs, default=1, help="processes; -1 for all cores"
    )
    add(
        "--date-format",
        metavar="FORMAT",
        help="of the file's dates, such as %%d/%%m/%%Y",
    )
    add("--encoding", metavar="NAME", help="of a text file, such as gbk")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="of a workbook, or a file in an archive")
    add("--version", action="version", version=f"{_NAME} {__version__}")
    return parser


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise argparse.ArgumentTypeError(
            f"give a number from 1 on, or -1; got {text!r}"
        )
    return int(text)


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work, what could not or must not be written."""
    taken = {"the input": options.file}
    if options.relative_to:
        taken["the file of --relative-to"] = options.relative_to
    for flag, path in (("--html", options.html), ("--csv", options.csv)):
        if path is None:
            continue
        for what, other in taken.items():
            if _is_same_file(path, other):
                raise ValueError(f"{flag} would write over {what}. Name another file.")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(
                f"{flag} needs a file in a folder that exists; got {str(path)!r}."
            )
        taken[f"the file of {flag}"] = path
    if options.html:
        optional("jinja2", "plot")


def _is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)  # through links too
    return one.resolve() == other.resolve()


def _report(options: argparse.Namespace) -> MarketReport:
    for path in filter(None, (options.file, options.relative_to)):
        if not path.exists() or path.is_dir():
            raise ValueError(f"There is no file {str(path)!r}. Check its path.")
    names = options.column
    column = names[0] if names and len(names) == 1 else names
    prices = Source.read(options.file, column, *(vars(options)[k] for k in _OF_READING))
    report = market_report(
        prices,
        options.as_of,
        options.drop,
        options.years,
        backend=None if options.jobs == 1 else "loky",
        backend_params={"n_jobs": options.jobs},
        relative_to=options.relative_to and _deflator(options.relative_to),
        title=options.title,
    )
    if report.table["status"].isin(["too short", "failed"]).all():
        name, fault = next(iter(report.table["fault"].items()))
        raise ValueError(f"No series could be assessed. {plain(name)!r}: {fault}")
    return report


def _deflator(path: Path) -> Source:
    try:
        return Source.read(path)
    except ValueError as error:  # its remedy may be a flag, and those are for FILE
        raise ValueError(
            f"In the file of --relative-to: {without_code(str(error))} Save only its "
            "dates and values as CSV in UTF-8, with rows such as 2005-03-18,101.5."
        ) from None


def _tell(message: str) -> None:
    print(f"{_NAME}: {plain(in_flags(message))}", file=sys.stderr)


def _print(text: str) -> None:
    # A terminal may lack the letters of a name, and `head` may close the pipe.
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    sys.exit(main())
