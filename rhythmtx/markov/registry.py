"""Model names. A name spells out a family, an order, modifications and a Bayesian flag."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rhythmtx.core.errors import SettingError

AUTO = "auto"
"""The default model, which lives in `rhythmtx.tracking`."""

FAMILIES = {"Note": "note values", "Met": "positions in the bar", "Pat": "bar patterns"}


@dataclass(frozen=True)
class Model:
    family: str  # a key of FAMILIES
    order: int
    shifts: bool = False
    divisions: bool = False
    bayesian: bool = False

    @property
    def name(self) -> str:
        letters = "S" * self.shifts + "D" * self.divisions + "B" * self.bayesian
        return f"{self.family}MM{self.order}{letters}"

    @property
    def modified(self) -> bool:
        return self.shifts or self.divisions

    @property
    def hierarchical(self) -> bool:
        """Whether the piece's shorter contexts inform its longer ones."""
        return self.order > 2

    @property
    def in_paper(self) -> bool:
        """Whether it is one of the 25 models that the paper evaluates."""
        return not self.hierarchical and (self.bayesian or not self.modified)

    @property
    def description(self) -> str:
        parts = [f"order {self.order} over {FAMILIES[self.family]}"]
        parts += ["onset shifts"] * self.shifts + ["note divisions"] * self.divisions
        parts += ["piece-specific"] * self.bayesian + ["hierarchical"] * self.hierarchical
        return ", ".join(parts)


def _family(family: str, highest_order: int) -> list[Model]:
    models = []
    for order in range(highest_order + 1):
        forms = [(False, False), (True, False), (False, True), (True, True)]
        for shifts, divisions in forms if order == 1 else forms[:1]:
            generic = Model(family, order, shifts, divisions)
            models += [generic, replace(generic, bayesian=True)]
    return models


MODELS = {
    model.name: model
    for model in (
        *_family("Note", 2),
        *_family("Met", 2),
        Model("Met", 3, bayesian=True),
        *_family("Pat", 1),
    )
}
NAMES = (AUTO, *MODELS)


def canonical_name(text: str) -> str:
    """The registry's spelling of a name in any letter case. A miss names the nearest."""
    spellings = {name.lower(): name for name in NAMES}
    key = text.strip().lower().replace("ds", "sd")  # the authors' files write DS
    if key in spellings:
        return spellings[key]
    nearest = [spellings[match] for match in difflib.get_close_matches(key, spellings, cutoff=0.4)]
    hint = f"nearest: {', '.join(nearest)}" if nearest else "`rhythmtx models` lists them"
    raise SettingError(f"unknown model {text!r}; {hint}")


def expand_names(given: str | Iterable[str]) -> list[str]:
    """Canonical names, once each. Takes commas, `paper` for the paper's 25, and `all` but auto."""
    words = ",".join([given] if isinstance(given, str) else given).split(",")
    groups = {"all": list(MODELS), "paper": [name for name in MODELS if MODELS[name].in_paper]}
    names = (groups.get(word.strip().lower()) or [canonical_name(word)] for word in words)
    return list(dict.fromkeys(name for group in names for name in group))


def looks_like_model(word: str) -> bool:
    """Whether a word that names no file was meant as a model's name, rightly spelt or not."""
    return bool(re.fullmatch(r"auto|all|paper|[a-z]+m\d[a-z]*(,\w+)*", word.lower()))


def parse_model(text: str) -> Model:
    """The Markov model of that name. `auto` is not one."""
    name = canonical_name(text)
    if name == AUTO:
        raise SettingError("this needs a Markov model such as MetMM2B, not auto")
    return MODELS[name]
