"""`rhythmtx models`."""

import json

import click

from rhythmtx.cli.common import common_options
from rhythmtx.cli.console import say
from rhythmtx.markov.registry import AUTO, MODELS

JSON_VERSION = 1


@click.command("models")
@click.option("--json/--no-json", "as_json", help="Print JSON.")
@common_options
def command(as_json: bool) -> None:
    """List the models. Names ignore letter case.

    \b
    Examples:
      rhythmtx models
      rhythmtx transcribe take.mid --model MetMM2B
    """
    descriptions = {AUTO: "the default: finds tempo, metre, bar lines and triplets by itself"}
    descriptions |= {name: model.description for name, model in MODELS.items()}
    if as_json:
        rows = [{"model": name, "description": text} for name, text in descriptions.items()]
        click.echo(json.dumps({"version": JSON_VERSION, "models": rows}, indent=2))
    else:
        say(*(f"{name:<12}{text}" for name, text in descriptions.items()))
