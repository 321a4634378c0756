"""The `bayesvs` command. Each subcommand imports what it needs, so that all start quickly."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesvs import __version__
from bayesvs._support.profiles import PROFILES


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 on success, 1 if a notebook failed, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return arguments.command(arguments)
    except (ValueError, OSError, MemoryError) as error:
        print(f"bayesvs: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bayesvs: interrupted. The same command resumes the work.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bayesvs", description="Bayesian variable selection.")
    parser.add_argument("--version", action="version", version=f"bayesvs {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    _add_fit(commands)

    run = commands.add_parser(
        "reproduce", help="run notebooks; write tables, figures and the scorecard"
    )
    run.add_argument("names", nargs="*", metavar="PAPER[/NOTEBOOK]", help="default: all papers")
    run.add_argument("--profile", choices=PROFILES, default="quick", help="default: quick")
    run.add_argument("--out", default="results", metavar="DIR", help="default: results")
    run.add_argument("--jobs", type=int, metavar="N", help="worker processes; default: all cores")
    run.add_argument("--replicates", type=int, metavar="N", help="instead of the profile's count")
    run.add_argument(
        "--at-most", type=int, metavar="N", help="cap the replicates of each study, to save time"
    )
    run.add_argument("--seed", type=int, metavar="N", help="default: 0")
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the replicates on a dask.distributed cluster"
    )
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="a setting of the experiment; see `bayesvs list NOTEBOOK`",
    )
    run.add_argument(
        "--vary",
        nargs="+",
        metavar=("NAME", "VALUE"),
        help="run once for each value of a setting, and draw a figure across the runs",
    )
    run.set_defaults(command=_reproduce)

    listing = commands.add_parser("list", help="show which notebook makes which table or figure")
    listing.add_argument("names", nargs="*", metavar="PAPER[/NOTEBOOK]", help="show its parameters")
    listing.set_defaults(command=_list)

    copy = commands.add_parser("notebooks", help="copy the notebooks to a folder")
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.set_defaults(command=_notebooks)
    return parser


def _add_fit(commands: Any) -> None:
    fit = commands.add_parser(
        "fit",
        help="analyse a table; write a summary, figures and a report",
        description="Select the columns of a table that explain a response.",
        argument_default=argparse.SUPPRESS,
    )
    fit.set_defaults(command=_fit)
    columns = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    add = fit.add_argument
    add("file", metavar="FILE", help="text, a workbook, Parquet, SPSS, Stata or R; also packed")
    add("--response", required=True, metavar="COLUMN", help="the column to explain")
    add("--out", default="results", metavar="DIR", help="default: results")
    add("--no-report", dest="report", action="store_false", default=True, help="summary only")

    add = fit.add_argument_group("the model").add_argument
    add(
        "--model",
        metavar="NAME",
        help="an estimator's name, or counts; default: SpikeSlabMCMC, or for two classes "
        "SpikeSlabClassifier",
    )
    add("--positive", metavar="LABEL", help="the class to predict; default: the later in order")
    add(
        "--reference",
        **columns | {"metavar": "COLUMN=LEVEL"},
        help="compare a factor's levels with this one; default: the commonest",
    )
    add("--weights", metavar="COLUMN", help="how many times each row counts")
    add("--exposure", metavar="COLUMN", help="the time or size over which each count was made")
    add("--groups", metavar="FILE", help="a table with the columns `column` and `group`")
    add("--always-include", **columns, help="adjust for these, and never select against them")
    add("--drop", **columns, help="leave these out")
    add("--splines", **columns | {"nargs": "*"}, help="fit curves to these; default: all that can")
    add("--fdr", type=float, metavar="RATE", help="select at this false discovery rate")
    add("--seed", type=int, metavar="N", help="default: 0")

    add = fit.add_argument_group("reading the file").add_argument
    add(
        "--missing",
        choices=["refuse", "drop", "regression", "mean"],
        help="default: refuse; to fill in, prefer regression",
    )
    add(
        "--na", **columns | {"metavar": "[COLUMN=]CODE"}, help="read these as missing, such as -999"
    )
    add("--keep-na", **columns, help="read NA in these as a level")
    add("--no-header", action="store_true", help="the first row is data; columns are V1, V2, ...")
    add("--transpose", action="store_true", help="the samples are in columns")
    add("--response-file", metavar="FILE", help="take the response from here, by sample name")
    add("--factor", **columns, help="read these as levels, exactly as written")
    add("--keep", **columns, help="use these although they look like identifiers, or are sparse")
    add(
        "--decimal", choices=[".", ","], metavar="MARK", help=". or , if the numbers do not show it"
    )
    add("--sheet", metavar="NAME", help="default: the one that has the response")
    add("--encoding", metavar="NAME", help="default: UTF-8, UTF-16 or Windows-1252")

    # Scripts may abbreviate these options by a start that later options share.
    actions = fit._option_string_actions
    for flag in ("--response", "--no-report", "--keep", "--encoding"):
        for end in range(3, len(flag)):
            actions.setdefault(flag[:end], actions[flag])


def _fit(arguments: argparse.Namespace) -> int:
    from bayesvs.analysis.command import fit_file

    options = {name: value for name, value in vars(arguments).items() if name != "command"}
    if options.get("splines") == []:
        options["splines"] = True
    return 0 if fit_file(**options) else 1


def _reproduce(arguments: argparse.Namespace) -> int:
    from bayesvs.reproduce.batch import reproduce
    from bayesvs.reproduce.parameters import literal

    options = {
        name: getattr(arguments, name) for name in ("profile", "out", "jobs", "replicates", "seed")
    }
    parameters = {name: value for name, value in options.items() if value is not None}
    parameters |= {name: literal(text) for name, text in arguments.parameter}
    name, *values = arguments.vary or [None]
    if name and not values:
        raise ValueError(f"--vary needs values after the name, as in --vary {name} 2 4 8.")
    vary = (name, [literal(text) for text in dict.fromkeys(values)]) if name else None
    return (
        0
        if reproduce(arguments.names, parameters, arguments.scheduler, vary, arguments.at_most)
        else 1
    )


def _list(arguments: argparse.Namespace) -> int:
    from bayesvs.reproduce.catalogue import notebooks, select

    for notebook in select(arguments.names) if arguments.names else notebooks():
        print(f"{notebook.name:<36}{', '.join(notebook.items)}".rstrip())
        for name, (default, meaning) in notebook.parameters.items() if arguments.names else ():
            print(f"  {f'{name} = {default!r}':<32}  {meaning}".rstrip())
    return 0


def _notebooks(arguments: argparse.Namespace) -> int:
    from bayesvs.reproduce.catalogue import copy_notebooks

    copied, kept = copy_notebooks(arguments.folder)
    print(f"Copied {len(copied)} notebooks to {arguments.folder}")
    for path in kept:
        print(f"Kept your {path}, which differs from the bundled one")
    return 0
