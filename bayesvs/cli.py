"""The `bayesvs` command. Each subcommand imports what it needs, so that all start quickly."""

import argparse
import ast
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesvs import __version__
from bayesvs.reproduce.parameters import PROFILES


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 on success, 1 if a notebook failed, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    try:
        return arguments.command(arguments)
    except (ValueError, OSError) as error:
        print(f"bayesvs: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bayesvs: interrupted. The same command resumes the work.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bayesvs", description="Bayesian variable selection.")
    parser.add_argument("--version", action="version", version=f"bayesvs {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser(
        "reproduce", help="run notebooks; write tables, figures and the scorecard"
    )
    run.add_argument("names", nargs="*", metavar="PAPER[/NOTEBOOK]", help="default: all papers")
    run.add_argument("--profile", choices=PROFILES, default="quick", help="default: quick")
    run.add_argument("--out", default="results", metavar="DIR", help="default: results")
    run.add_argument("--jobs", type=int, metavar="N", help="worker processes; default: all cores")
    run.add_argument("--replicates", type=int, metavar="N", help="instead of the profile's count")
    run.add_argument("--seed", type=int, metavar="N", help="default: 0")
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="another notebook parameter",
    )
    run.set_defaults(command=_reproduce)

    listing = commands.add_parser("list", help="show which notebook makes which table or figure")
    listing.set_defaults(command=_list)

    copy = commands.add_parser("notebooks", help="copy the notebooks to a folder")
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.set_defaults(command=_notebooks)
    return parser


def _reproduce(arguments: argparse.Namespace) -> int:
    from bayesvs.reproduce.batch import reproduce

    options = {
        name: getattr(arguments, name) for name in ("profile", "out", "jobs", "replicates", "seed")
    }
    parameters = {name: value for name, value in options.items() if value is not None}
    parameters |= {name: _literal(text) for name, text in arguments.parameter}
    return 0 if reproduce(arguments.names, parameters) else 1


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def _list(_: argparse.Namespace) -> int:
    from bayesvs.reproduce.catalogue import notebooks

    for notebook in notebooks():
        print(f"{notebook.name:<36}{', '.join(notebook.items)}".rstrip())
    return 0


def _notebooks(arguments: argparse.Namespace) -> int:
    from bayesvs.reproduce.catalogue import copy_notebooks

    copied, kept = copy_notebooks(arguments.folder)
    print(f"Copied {len(copied)} notebooks to {arguments.folder}")
    for path in kept:
        print(f"Kept your {path}, which differs from the bundled one")
    return 0
