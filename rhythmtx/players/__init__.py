"""Who played what, and which notes were never meant."""

from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings


def find_players(performance: Performance, settings: Settings) -> Performance:
    return performance
