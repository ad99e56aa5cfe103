"""The grammar of the command line."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

import cars_rs
from cars_rs._cli import _families, _formats, _numbers
from cars_rs._cli._errors import UsageError

_EXAMPLES = """\
examples:
  cars-rs sample gamma 2 2 -n 1e8 --seed 1 -o draws.npy
  cars-rs sample normal scale=2 --domain -inf -13 -n 5 -o -
  cars-rs sample --density model.py:logpdf --format raw | ./reader
  cars-rs sample --density model.py:spectrum --pdf --points 1.5 3 -o draws.npy
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")


def parse_options(argv: Sequence[str]) -> argparse.Namespace:
    """Return the options of ``cars-rs sample``, or print the help or version and exit."""
    program = _Parser(
        prog="cars-rs",
        description="Exact random draws from one-dimensional densities.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    program.add_argument("--version", action="version", version=f"cars-rs {cars_rs.__version__}")
    sample = program.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "sample",
        help="draw from a built-in family or from your own density",
        usage="%(prog)s FAMILY [PARAMETER ...] [options]\n"
        "       %(prog)s --density FILE.py:NAME [PARAMETER ...] [options]",
        description="Draw from a density. With no output named, print a summary of the draws.",
        epilog=f"families:\n{_families.listing()}\n\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_sample_options(sample)
    if not argv or argv[0] != "sample":
        return program.parse_args(argv)
    # Only a parser without subcommands lets parameters and options come in any order.
    return sample.parse_intermixed_args(_shield_negative_numbers(argv[1:]))


def _shield_negative_numbers(words: Sequence[str]) -> list[str]:
    """Put a space before ``-1e3`` and ``-inf``, which argparse would take for options."""
    return [
        f" {word}" if _numbers.is_negative(word) and before not in ("-o", "--output") else word
        for before, word in zip(["", *words], words, strict=False)
    ]


def _add_sample_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "words",
        nargs="*",
        metavar="FAMILY PARAMETER",
        help="a family and its parameters, in order or as NAME=VALUE; "
        "with --density, the numbers passed to the function after x",
    )
    add(
        "-n",
        "--size",
        type=_numbers.size,
        default=10**6,
        metavar="N",
        help="the number of draws (default: 1e6)",
    )
    add(
        "--domain",
        type=_numbers.real,
        nargs=2,
        metavar=("LOWER", "UPPER"),
        help="truncate to this interval; an end may be -inf or inf",
    )
    add("--seed", type=_numbers.natural, help="makes the draws repeatable")
    add("-o", "--output", metavar="FILE", help="where to write the draws; - is standard output")
    add(
        "--format",
        choices=_formats.NAMES,
        help="raw is little-endian, with no header (default: by the suffix of FILE, or text)",
    )
    add(
        "--dtype",
        choices=("float64", "float32"),
        default="float64",
        help="the type of the draws (default: float64)",
    )

    add = parser.add_argument_group("your own density").add_argument
    add(
        "--density",
        metavar="FILE.py:NAME",
        help="a log-density function, a cars_rs target or a distribution object in a Python file",
    )
    add("--any-shape", action="store_true", help="the density need not be log-concave")
    add(
        "--pdf",
        action="store_true",
        help="the function is the density, not its logarithm; implies --any-shape",
    )
    add(
        "--points",
        type=_numbers.real,
        nargs="+",
        action="extend",
        metavar="X",
        help="places that must be looked at: spikes, poles, jumps",
    )
    add("--derivative", metavar="NAME", help="the derivative of the function, in the same file")
    add(
        "--transform",
        choices=("log", "logit", "asinh"),
        help="a change of variable that makes the density log-concave",
    )
    add("--x0", type=_numbers.real, metavar="X", help="a point where the density is positive")
    add("--vectorized", action="store_true", help="the function takes an array of points")

    add = parser.add_argument_group("tuning").add_argument
    add(
        "--method",
        choices=("cars", "cars-eager", "ars", "rs"),
        default="cars",
        help="how the nodes adapt (default: cars)",
    )
    add(
        "--nodes",
        type=_numbers.nodes,
        metavar="M|X,X,...",
        help="a number of nodes, or the starting nodes (default: automatic)",
    )
    add(
        "--workers",
        type=_numbers.integer,
        default=1,
        metavar="K",
        help="threads, -1 for every core; never changes the draws (default: 1)",
    )
