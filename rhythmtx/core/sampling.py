"""Settings of the paper's models and their inference."""

from dataclasses import dataclass

from rhythmtx.core.option import Group, options_of

DECODERS = ("paper", "posterior")

_markov = Group("The paper's Markov models")


def _concentration(of: str, default: str) -> float | None:
    return _markov(None, f"Concentration of {of}.  [default: {default}]", "A", within=(1e-6, 1e9))


def _probability(of: str) -> float | None:
    return _markov(None, f"Generic probability of {of}.  [default: 0.9]", "P", within=(1e-6, 1.0))


@dataclass(frozen=True)
class Sampling:
    """`None` takes the model's own default."""

    decode: str = _markov("posterior", "The read-out.  [default: posterior]", choices=DECODERS)
    sigma: float | None = _markov(
        None,
        "Deviation of a played interval, in seconds.  [default: 0.035]",
        "S",
        within=(1e-4, 10.0),
    )
    alpha: float | None = _concentration("a piece's own rows; less is sparser", "10")
    iterations: int | None = _markov(
        None, "Gibbs iterations a chain.  [default: 25; paper: 100]", "N", within=(1, 100_000)
    )
    chains: int | None = _markov(
        None, "Gibbs chains.  [default: 16; paper: 1]", "N", within=(1, 100)
    )
    beam_width: int | None = _markov(
        None, "Keep only W states after each note.  [default: all, exactly]", "W", within=(1, 10**9)
    )
    alpha_initial: float | None = _concentration("the opening rows", "--alpha")
    alpha_shift: float | None = _concentration("the shifts", "10")
    alpha_division: float | None = _concentration("the divisions", "10")
    alpha_order2: float | None = _concentration("MetMM3B's order-2 rows", "20")
    alpha_order1: float | None = _concentration("MetMM3B's order-1 rows", "50")
    no_shift: float | None = _probability("an unshifted onset")
    no_division: float | None = _probability("an undivided note")

    def __post_init__(self) -> None:
        for option in SAMPLING_OPTIONS:
            option.check(getattr(self, option.name))


SAMPLING_OPTIONS = tuple(options_of(Sampling))
