"""A flag for each setting of the Markov models."""

import click

from rhythmtx.cli.common import Command

_OPTIONS = (
    ("--sigma", float, "S", "Deviation of a played interval, in seconds.  [default: 0.035]"),
    ("--alpha", float, "A", "Concentration of a piece's own rows; less is sparser.  [default: 10]"),
    ("--iterations", int, "N", "Gibbs iterations a chain.  [default: 25; paper: 100]"),
    ("--chains", int, "N", "Gibbs chains.  [default: 16; paper: 1]"),
    ("--beam-width", int, "W", "Keep only W states after each note.  [default: all, exactly]"),
    ("--alpha-initial", float, "A", "Concentration of the opening rows.  [default: --alpha]"),
    ("--alpha-shift", float, "A", "Concentration of the shifts.  [default: 10]"),
    ("--alpha-division", float, "A", "Concentration of the divisions.  [default: 10]"),
    ("--alpha-order2", float, "A", "Concentration of MetMM3B's order-2 rows.  [default: 20]"),
    ("--alpha-order1", float, "A", "Concentration of MetMM3B's order-1 rows.  [default: 50]"),
    ("--no-shift", float, "P", "Generic probability of an unshifted onset.  [default: 0.9]"),
    ("--no-division", float, "P", "Generic probability of an undivided note.  [default: 0.9]"),
)


def sampling_options(command: Command) -> Command:
    """Add them all but --decode. Each arrives under the name of its field of `Sampling`."""
    for flag, kind, metavar, text in reversed(_OPTIONS):
        command = click.option(flag, type=kind, metavar=metavar, help=text)(command)
    return command
