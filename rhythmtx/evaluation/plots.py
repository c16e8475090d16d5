"""The paper's kinds of figure, as SVG. Published values, where given, are drawn in grey."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rhythmtx.core.extras import import_extra
from rhythmtx.markov.registry import MODELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_PUBLISHED = "#555555"
_FAMILY_COLOURS = {"Note": _COLOURS[0], "Met": _COLOURS[1], "Pat": _COLOURS[2]}
_SWEEP_AXES = {"alpha": "concentration α", "iterations": "Gibbs iterations", "sigma": "σ (seconds)"}
_KINDS = {"pieces": "real pieces", "samples": "finite samples", "dirichlet": "Dirichlet draws"}


def error_plot(rows: Rows, published: Rows = ()) -> bytes:
    """Like Figure 7: a bar for each model, with one standard deviation."""
    figure = _figure(max(5.0, 1.5 + 0.36 * len(rows)), 4.2)
    axes, names = figure.subplots(), [row["model"] for row in rows]
    colours = [_FAMILY_COLOURS[MODELS[n].family] if n in MODELS else _COLOURS[3] for n in names]
    means, deviations = _column(rows, "error_percent"), _column(rows, "error_percent_sd")
    axes.bar(range(len(rows)), means, 0.7, yerr=deviations, color=colours, alpha=0.85, capsize=2)
    if shown := [row for row in published if row["model"] in names]:
        places = [names.index(row["model"]) + 0.22 for row in shown]
        means, deviations = _column(shown, "error_percent"), _column(shown, "error_percent_sd")
        axes.errorbar(
            places, means, deviations, fmt="D", ms=3.5, color=_PUBLISHED, label="published"
        )
        axes.legend(frameon=False)
    axes.set_xticks(range(len(rows)), names, rotation=60, ha="right", rotation_mode="anchor")
    axes.set(ylabel="wrong note values (%)", xlim=(-1, len(rows)), ylim=(0, None))
    return _svg(figure)


def sweep_plot(name: str, rows: Rows, published: Rows = ()) -> bytes:
    """Like Figure 9: a curve for each model, shaded by one standard deviation."""
    figure = _figure(7, 4)
    axes = figure.subplots()
    for index, model in enumerate(dict.fromkeys(row["model"] for row in rows)):
        colour = _COLOURS[index % len(_COLOURS)]
        ours = sorted((row for row in rows if row["model"] == model), key=lambda row: row["value"])
        x, y, sd = (_column(ours, key) for key in ("value", "error_percent", "error_percent_sd"))
        axes.plot(x, y, "o-", ms=3, color=colour, label=model)
        axes.fill_between(x, y - sd, y + sd, color=colour, alpha=0.15, linewidth=0)
        if theirs := [row for row in published if row["model"] == model]:
            x, y = _column(theirs, "value"), _column(theirs, "error_percent")
            axes.plot(x, y, "--", color=_PUBLISHED, lw=1, label=None if index else "published")
    scale = "linear" if name == "sigma" else "log"
    axes.set(xlabel=_SWEEP_AXES[name], ylabel="wrong note values (%)", xscale=scale)
    figure.legend(frameon=False, loc="outside right upper")
    return _svg(figure)


def entropy_plot(
    model: str,
    generic: float,
    entropies: Mapping[str, Sequence[float]],
    published: Mapping[str, Sequence[float]] | None = None,
) -> bytes:
    """Like Figures 4 and 5: each kind's entropies, from the highest down."""
    figure = _figure(7, 4)
    axes = figure.subplots()
    axes.axhline(generic, color="black", lw=1, linestyle=":", label="generic model")
    for index, (kind, label) in enumerate(_KINDS.items()):
        axes.plot(*_ranked(entropies[kind]), color=_COLOURS[index], lw=2, label=label)
    for index, values in enumerate((published or {}).values()):
        axes.plot(
            *_ranked(values), "--", color=_PUBLISHED, lw=1, label=None if index else "published"
        )
    axes.set(xlabel="pieces, by entropy (%)", ylabel="entropy (bits)", title=model)
    figure.legend(frameon=False, loc="outside right upper")
    return _svg(figure)


def pattern_plot(patterns: Rows, commonest: int = 60) -> bytes:
    """Like Figure 3: each piece's use of bar patterns, over the corpus's."""
    pieces = [key for key in patterns[0] if key not in ("pattern", "generic")]
    rows = patterns[:commonest]
    figure = _figure(9, 1.2 + 2.2 * len(pieces))
    panels = figure.subplots(len(pieces), sharex=True, squeeze=False)[:, 0]
    places = np.arange(len(rows))
    for axes, piece in zip(panels, pieces, strict=True):
        axes.bar(
            places, _column(rows, "generic"), 1, color=_COLOURS[1], alpha=0.45, label="generic"
        )
        label = piece[:60].replace("$", r"\$")  # or matplotlib would read mathematics
        axes.bar(places, _column(rows, piece), 0.5, color=_COLOURS[2], label=label)
        axes.set(ylabel="share of bars")
        axes.legend(frameon=False)
    if len(rows[0]["pattern"]) <= 16:
        labels = [row["pattern"] for row in rows]
        panels[-1].set_xticks(places, labels, rotation=90, family="monospace", size=7)
    panels[-1].set(xlabel=f"the {len(rows)} commonest bar patterns", xlim=(-1, len(rows)))
    return _svg(figure)


def _column(rows: Rows, key: str) -> Any:
    return np.array([row[key] for row in rows], dtype=float)


def _ranked(values: Sequence[float]) -> tuple[Any, Any]:
    twice = np.repeat(sorted(values, reverse=True), 2)
    return np.repeat(np.linspace(0, 100, len(values) + 1), 2)[1:-1], twice


def _figure(width: float, height: float) -> Figure:
    figure: Figure = import_extra("matplotlib.figure").Figure((width, height), layout="constrained")
    return figure


def _svg(figure: Figure) -> bytes:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
        axes.set_axisbelow(True)
    buffer = io.BytesIO()
    with import_extra("matplotlib").rc_context({"svg.hashsalt": "rhythmtx"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
