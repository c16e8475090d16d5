"""The default model: one take's way from played notes to a rhythm.

The notes become onset groups, and the network's first stage reads them (`Take`). With a click, the
beat is known, and only the values are decoded (`click`). Without one, hypotheses of metre and tempo
are chosen first (`choosing`). Either way the network's conditioned stage gives the observations of
one hidden Markov model (`decoding`), whose Viterbi path is the rhythm.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from rhythmtx.core.barlines import BeatGrid, given_grids, typical_tempo, with_pickup
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.tracking import click, swing
from rhythmtx.tracking.click_detection import chance_of_click
from rhythmtx.tracking.confidence import chance, take_features
from rhythmtx.tracking.corrected import corrected
from rhythmtx.tracking.free import RUNNERS_UP, Tracked, track_freely
from rhythmtx.tracking.notes import by_group, by_note, meant_notes
from rhythmtx.tracking.prior import Prior, load_prior
from rhythmtx.tracking.sequenced import has_another_beat, sequenced_rhythm
from rhythmtx.tracking.take import Take

_SAME_TEMPO = 0.08  # how far apart, in log, two tempos may be and still mean the same
_SETTLED = 0.9  # a choice between click and no click that needs no runner-up


class Tracker:
    """Keeps what no correction changes: the activations, and the uncorrected result."""

    def __init__(
        self, performance: Performance, settings: Settings, prior: Prior | None = None
    ) -> None:
        self._performance, self._settings = performance, settings
        meant = performance.keep(meant_notes(performance))
        self.take = Take(meant, group_onsets(meant), settings, prior or load_prior(settings.params))

    def track(self, given: Constraints = UNCONSTRAINED) -> Rhythm:
        """Under the bars, fermatas and metres that need a search; see `corrections.orders`."""
        if self._sequenced:
            return self._as_asked(self._sequenced)
        rhythm = self.by_group
        if not rhythm.reading.click:
            rhythm = corrected(*self.free, by_group(given, self.take, self._performance))
        parameters = self.take.prior.parameters
        odds = parameters.clicked_take_odds if rhythm.reading.click else parameters.take_odds
        rhythm = replace(rhythm, unspoilt=float(chance(take_features(self.take, rhythm), odds)))
        return self._as_asked(by_note(rhythm, self.take, self._performance))

    def _as_asked(self, rhythm: Rhythm) -> Rhythm:
        settings = self._settings
        asked = (settings.time_signature, settings.pickup, settings.tempo, settings.beats)
        rhythm = replace(rhythm, reading=replace(rhythm.reading, chosen=asked != (None,) * 4))
        if settings.pickup is None or not rhythm.reading.click:
            return rhythm
        return with_pickup(rhythm, settings.pickup, self._performance.source)

    @cached_property
    def by_group(self) -> Rhythm:
        """When it is close whether there was a click, the other reading is a runner-up."""
        clicked = self.chance_of_click
        if clicked > _SETTLED:
            return self._with_click()
        off = self.free[1].rhythm
        if clicked < 1 - _SETTLED:
            return off
        on = self._with_click()
        readings = [replace(on.reading, probability=clicked)] + [
            replace(each, probability=each.probability * (1 - clicked))
            for each in (off.reading, *off.runners_up)
        ]
        chosen = readings.pop(0 if clicked > 0.5 else 1)
        rivals = sorted(readings, key=lambda reading: -reading.probability)[:RUNNERS_UP]
        return replace(on if clicked > 0.5 else off, reading=chosen, runners_up=tuple(rivals))

    @cached_property
    def free(self) -> tuple[Take, Tracked]:
        take = swing.straighten_free(self.take) or self.take
        tracked = track_freely(take)
        return take, tracked._replace(rhythm=swing.marked(take, tracked.rhythm))

    def _with_click(self) -> Rhythm:
        take, grid = self.take, click.choose_bar_lines(self.take, self._grids)
        first = click.first_pass(take, grid)
        if straight := swing.straighten_clicked(take, grid, first.lateness):
            take, first = straight, click.first_pass(straight, grid)
        return swing.marked(take, click.follow(take, grid, first))

    @cached_property
    def _grids(self) -> list[BeatGrid]:
        """The ways to bar a beat that the file or the user gives, unless --tempo contradicts it."""
        grids, wanted = given_grids(self._performance, self._settings), self._settings.tempo
        if self._forced and not grids:
            cause = "has no tempo map to use as a click; give --tempo or --beats"
            raise InputError(self._performance.source, cause)
        if not grids or self._forced:
            return grids
        if has_another_beat(self.take.groups.seconds, grids[0]):
            return []
        if wanted:
            beat = grids[0].tempo_map
            own = typical_tempo(beat, beat.to_quarters(self.take.groups.seconds))
            return grids if abs(np.log(wanted / own)) < _SAME_TEMPO else []
        return grids

    @property
    def _forced(self) -> bool:
        return bool(self._settings.click or self._settings.beats)

    @cached_property
    def chance_of_click(self) -> float:
        if not self._grids:
            return 0.0
        return (
            1.0 if self._forced or self._sequenced else chance_of_click(self.take, self._grids[0])
        )

    @cached_property
    def _sequenced(self) -> Rhythm | None:
        return sequenced_rhythm(self.take, self._performance, self._grids)
