"""The flags and notices of the commands that read scores."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import click

from rhythmtx.cli.console import is_quiet, say, say_error
from rhythmtx.cli.flags import Command
from rhythmtx.core.errors import InputError


def _quarters(text: str) -> Fraction:
    try:
        if len(text) < 20 and "e" not in text.lower():
            return Fraction(text)
    except (ValueError, ZeroDivisionError):
        pass
    raise click.BadParameter(f"{text!r} is not a number of quarters, such as 4 or 3/2")


preprocess_option = click.option(
    "--preprocess",
    type=click.Choice(["general", "paper"]),
    default="general",
    help="paper: only 4/4, and an onset is added wherever a value would outlast the bar.",
)


def grid_options(command: Command) -> Command:
    """Add --grid, --bar-length and --preprocess."""
    options = [
        click.option(
            "--grid",
            type=int,
            default=4,
            metavar="N",
            help="Positions a quarter: 4 for sixteenths, 12 to add triplets.  [default: 4]",
        ),
        click.option(
            "--bar-length",
            type=_quarters,
            metavar="QUARTERS",
            help="The Markov models' bar: 4 for a whole bar of 4/4.  [default: to suit the scores]",
        ),
        preprocess_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def tell_left_out(left_out: Mapping[str, int], heading: str = "notes left out:") -> None:
    if left_out and not is_quiet():
        ranked = sorted(left_out.items(), key=lambda item: -item[1])
        say(heading, *(f"{count:>10,}  {cause}" for cause, count in ranked), err=True)


def exit_on_failures(failures: Iterable[InputError]) -> None:
    lines = list(map(str, failures))
    for line in lines:
        say_error(line)
    if lines:
        click.get_current_context().exit(1)
