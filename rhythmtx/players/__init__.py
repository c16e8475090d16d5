"""Who played what, and which notes were never meant."""

from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.players.changes import keep_dynamics, name_changes
from rhythmtx.players.channels import join_spread_channels
from rhythmtx.players.cleaning import clean
from rhythmtx.players.doubling import undo_layers, undo_loops
from rhythmtx.players.drums import find_named_drums, join_kits, leave_out_metronomes
from rhythmtx.players.hands import join_hands
from rhythmtx.players.instruments import check_ranges, choose_instrument, identify_instruments
from rhythmtx.players.organ import join_organs
from rhythmtx.players.parts import merge_pitched


def find_players(performance: Performance, settings: Settings) -> Performance:
    """A part for each player, with each key once. The warnings say what was done."""
    performance = join_spread_channels(performance, settings.instrument)
    performance = find_named_drums(performance)
    performance = leave_out_metronomes(performance, settings)
    performance = identify_instruments(performance, settings.concert_pitch)
    performance = join_organs(performance, settings.instrument)
    performance = undo_layers(performance)
    performance = join_hands(performance)
    if settings.merge:
        performance = merge_pitched(performance)
    performance = choose_instrument(performance, settings)
    performance = keep_dynamics(name_changes(performance, settings))
    performance = join_kits(performance)
    performance = undo_loops(performance)
    performance = clean(performance, drop=settings.clean)
    return check_ranges(performance) if settings.instrument else performance
