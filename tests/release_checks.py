"""Checks that every release must pass."""

from pathlib import Path

import click
import numpy as np

from rhythmtx.cli import main
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.tracking.prior import load_prior, prior_section


def missing_keys(released, current, path=""):
    """Keys of `released`, at any depth, that `current` lacks or gives another type."""
    if isinstance(released, dict):
        return [
            found
            for key, value in released.items()
            for found in (
                missing_keys(value, current[key], f"{path}/{key}")
                if key in current
                else [f"{path}/{key}"]
            )
        ]
    if isinstance(released, list) and released:
        return missing_keys(released[0], current[0], path)
    return [] if type(released) is type(current) else [path]


def check_flags(name, released):
    """`released` gives each spelling's kind, and then its choices if it has any."""
    command = main.get_command(click.Context(main), name)
    options = {
        spelling: option
        for option in command.params
        for spelling in (*option.opts, *option.secondary_opts)
    }
    for spelling, usage in released.items():
        kind, *choices = usage.split()
        option = options[spelling]
        assert (option.is_flag, option.multiple) == (kind == "switch", kind == "repeatable")
        assert set(choices) <= set(getattr(option.type, "choices", ())), spelling


def check_model_files_load_whole():
    """Of auto.npz and markov.npz in the working folder. No public name shows what was loaded."""
    loaded = {
        "auto": prior_section(load_prior(Path("auto.npz")).own_counts),
        "markov": load_parameters(Path("markov.npz")).section(),
    }
    for name, section in loaded.items():
        with np.load(f"{name}.npz") as stored:
            keys = [key for key in stored if key.startswith(f"{name}/")]
            assert len(keys) >= 2
            for key in keys:
                assert np.array_equal(stored[key], section[key.partition("/")[2]]), key
