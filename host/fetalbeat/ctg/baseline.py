"""Estimates the baseline of a rate trace, and marks where it is ambiguous ("unsettled").

FIGO 2015 defines the baseline for the eye, so this method is our own and follows no paper. The
baseline is the state of a hidden Markov model, which drifts slowly and seldom jumps, and is found
by the forward-backward algorithm. The likelihood is asymmetric: a trace below a level costs little
and a steady one above it costs much, so decelerations do not drag the baseline down. Then FIGO's
rule is applied: a fall is a new baseline only once it has lasted 10 minutes.

A second, more conservative estimate penalizes low levels more. It only marks the baseline as
unsettled, where it is much the higher of the two.
"""

from dataclasses import dataclass

import numpy as np

from fetalbeat.ctg.grid import NORMAL_BPM
from fetalbeat.ctg.rate_trace import TRACE_HZ, Mask, Series, filled, in_rows, row_means, runs
from fetalbeat.ctg.tuning import LEVEL_MODEL, LevelModel

NEW_BASELINE_S = 600
LEAST_NEAR_S, NEAR_BPM = 120, 10
"""A baseline needs this long of the 10 minutes around it, as NICHD asks, this close to it."""
AMBIGUOUS_BPM = 15
"""Baselines this far apart make different episodes of one trace."""

_STEP_S, _LEVEL_BPM = 15, 2.5
_CONSERVATISM = 2  # the second estimate multiplies the costs of rises and of drift by this
_RAMP_BPM = 10  # the width over which a cost sets in
_RIPPLE_BPM, _SLOPE_BPM = 12, 9  # ranges in about 20 s that halve steadiness, quick and slow
_MOST_STEADINESS = 0.8  # so that a flat top is no better than a calm baseline
_REST_S, _PLATEAU_BPM, _TALL_BPM = 240, 20, 30
_QUICK_S, _BACK_BPM = 180, 5
# A level is held while these centiles of a quarter of an hour are within so many bpm.
_HELD, _SURELY_HELD = ((15, 85), 20), ((50, 92), 13)
_HELD_S, _HELD_SHARE, _HELD_WITHIN_S = 900, 0.02, 3000


@dataclass(frozen=True)
class Baseline:
    """A value for each sample of the trace."""

    bpm: Series
    """NaN if the whole trace is lost."""
    unsettled: Mask
    """There is a signal, and another baseline would also fit it."""
    highest_bpm: Series
    """The highest baseline that would fit."""


def find_baseline(trace: Series, model: LevelModel = LEVEL_MODEL) -> Baseline:
    """Return the baseline of a trace at `TRACE_HZ`, in which NaN is lost signal."""
    if np.isnan(trace).all():
        return Baseline(trace.copy(), np.zeros(len(trace), bool), trace.copy())
    return Evidence(trace).baseline(model)


class Evidence:
    """The likelihood of each level, in steps of 15 s. Steps with no signal are left out."""

    def __init__(self, trace: Series) -> None:
        from scipy.ndimage import gaussian_filter1d

        self._valid = ~np.isnan(trace)
        seconds = row_means(in_rows(trace, TRACE_HZ))
        kept = np.flatnonzero(~np.isnan(seconds))
        smooth, slow = (gaussian_filter1d(filled(seconds), sigma_s) for sigma_s in (2, 5))
        unrest = (_range(smooth, 21) / _RIPPLE_BPM) ** 2 + (_range(slow, 25) / _SLOPE_BPM) ** 2
        self._steadiness = np.minimum(1 / (1 + unrest[kept]), _MOST_STEADINESS)
        self._slow = slow[kept]
        steps, self._step = np.unique(kept // _STEP_S, return_inverse=True)
        self._middles = (steps + 0.5) * _STEP_S * TRACE_HZ
        places = np.rint(smooth[kept] / _LEVEL_BPM).astype(int)
        self._levels = np.arange(places.min(), places.max() + 1) * _LEVEL_BPM
        self._cell = self._step * len(self._levels) + places - places.min()
        self._above = self._levels[:, None] - self._levels  # a row a rate, a column a level
        self._time = self._shares(np.ones(len(kept)))
        self._rests = self._nearby(1 / (1 + (_range(slow, _REST_S)[kept] / NEAR_BPM) ** 4))
        # The small term keeps a few seconds of rest from standing for a whole hour.
        self._rests /= self._rests.max(axis=1)[:, None] + 0.02
        self._rates = np.bincount(self._step, self._slow) / np.bincount(self._step)
        self._crests = np.maximum.reduceat(
            smooth[kept], np.searchsorted(self._step, range(len(steps)))
        )
        self._unsustained = self._seldom_held(*_HELD), self._seldom_held(*_SURELY_HELD)

    def baseline(self, model: LevelModel) -> Baseline:
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        support, rises = self._log_likelihoods(model)
        drifts = model.drift_cost_per_bpm * np.abs(self._above)
        likeliest, conservative = (
            self._follow(
                support - by * unsustained * rises, np.exp(-by * drifts) + np.exp(-model.jump_cost)
            )
            for by, unsustained in zip((1, _CONSERVATISM), self._unsustained, strict=True)
        )
        level, higher = (
            _with_long_falls(_without_short_falls(each), self._rates, self._crests)
            for each in (likeliest, conservative)
        )
        held = _while_regained(_while_regained(level, self._rates)[::-1], self._rates[::-1])[::-1]
        unsettled = _parting(higher - level)
        if (held > level).any():
            held = _without_short_falls(held)
            unsettled, level = unsettled | (held > level), held
        highest = np.maximum(level, higher)
        # A fall whose start or end is not in the record may yet be a baseline.
        for start, stop in runs(level > likeliest):
            unsettled[start:stop] |= start == 0 or stop == len(level)
        # And all that follows a high opening may be a fall, if the record ends too soon to tell.
        opening = int(np.argmin(self._rates > level + AMBIGUOUS_BPM))
        if opening > 1 and (len(level) - opening) * _STEP_S <= NEW_BASELINE_S:
            unsettled[:] = True
            highest = np.maximum(highest, self._rates[:opening].max())
        # A rise from a bradycardia into the normal range may be the true baseline, regained.
        low = level < NORMAL_BPM[0]
        regained = low & (self._crests > np.maximum(level + AMBIGUOUS_BPM, NORMAL_BPM[0]))
        unsettled |= maximum_filter1d(regained, NEW_BASELINE_S // _STEP_S) & low
        near_s = np.bincount(self._step, np.abs(self._slow - level[self._step]) <= NEAR_BPM)
        near_share = uniform_filter1d(near_s / np.bincount(self._step), NEW_BASELINE_S // _STEP_S)
        unsettled |= near_share < LEAST_NEAR_S / NEW_BASELINE_S

        samples = np.arange(len(self._valid))
        return Baseline(
            np.interp(samples, self._middles, level),
            self._valid & (np.interp(samples, self._middles, unsettled) > 0.5),
            np.interp(samples, self._middles, highest),
        )

    def _seldom_held(self, centiles: tuple[int, int], spread_bpm: float) -> Series:
        """Return 0 for a level that the trace holds for long within the hour around, up to 1."""
        from scipy.ndimage import percentile_filter

        low, high = (
            percentile_filter(self._rates, each, _HELD_S // _STEP_S, mode="constant", cval=1000)
            for each in centiles
        )
        spread = np.where(high < 1000, high - low, np.inf)[self._step]
        return _bell(self._nearby(_bell((spread / spread_bpm) ** 4)) / _HELD_SHARE)

    def _shares(self, weights: Series) -> Series:
        """Return the weighted share of each step that the trace spends at each level."""
        shape = len(self._middles), len(self._levels)
        sums = np.bincount(self._cell, weights, shape[0] * shape[1])
        return np.asarray(sums.reshape(shape) / _STEP_S, float)

    def _nearby(self, weights: Series) -> Series:
        """Return the weighted share of the hour around each step that is spent near each level."""
        from scipy.ndimage import uniform_filter1d

        shares = self._shares(weights)
        for _ in range(2):
            shares = uniform_filter1d(shares, _HELD_WITHIN_S // _STEP_S, axis=0, mode="constant")
        return np.asarray(shares @ np.exp(-((self._above / NEAR_BPM) ** 2)))

    def _log_likelihoods(self, model: LevelModel) -> tuple[Series, Series]:
        """Return each step's log-likelihood by level, and its cost for a level seldom held."""
        above, low = self._above, _ramp((NORMAL_BPM[0] + 5 - self._levels) / 2)
        support = self._shares(self._steadiness) @ (model.near_gain * _bell(above / model.near_bpm))
        support -= self._time @ (model.fall_cost * _ramp(-above / 2) + model.low_cost * low)
        flat = self._shares(self._steadiness**2)
        support -= flat @ (model.plateau_cost * _ramp(above - _PLATEAU_BPM))
        support += model.rest_gain * self._rests
        rises = flat @ (model.unsustained_plateau_cost * _ramp(above - NEAR_BPM))
        return support, rises + self._time @ (
            model.unsustained_tall_cost * _ramp(above - _TALL_BPM)
        )

    def _follow(self, log_likelihoods: Series, moves: Series) -> Series:
        """Return each step's level. Squared odds keep it from lying between two modes."""
        odds = (
            _posterior(np.exp(log_likelihoods - log_likelihoods.max(axis=1)[:, None]), moves) ** 2
        )
        return np.asarray(odds @ self._levels / odds.sum(axis=1))


def _posterior(likelihoods: Series, moves: Series) -> Series:
    """The forward-backward algorithm, for a symmetric matrix of moves. Rows are not normalized."""
    odds = np.empty_like(likelihoods)
    belief = np.ones(len(moves))
    for step, likelihood in enumerate(likelihoods):
        belief = belief @ moves * likelihood
        belief /= belief.sum()
        odds[step] = belief
    belief = np.ones(len(moves))
    for step in range(len(odds) - 1, 0, -1):
        belief = (belief * likelihoods[step]) @ moves
        belief /= belief.sum()
        odds[step - 1] *= belief
    return odds


def _without_short_falls(level: Series) -> Series:
    """Fill each valley that is as deep as a deceleration, and not known to last 10 minutes."""
    from scipy.ndimage import grey_closing

    width = min(NEW_BASELINE_S // _STEP_S + 1, len(level))
    closed = grey_closing(np.pad(level, width, constant_values=np.inf), width)[width:-width]
    return np.where(_parting(closed - level), closed, level)


def _while_regained(level: Series, rates: Series) -> Series:
    """Keep a level that was left quickly, while the trace regains it within each 10 minutes."""
    from scipy.ndimage import maximum_filter1d

    reach = _QUICK_S // _STEP_S
    before = maximum_filter1d(level, 2 * (reach // 2) + 1, mode="nearest", origin=reach // 2)
    held, done = level.copy(), 0
    for start, _ in runs(level < before - AMBIGUOUS_BPM):
        if start < done:
            continue
        top, first = before[start], max(start - reach, 0)
        last = done = first
        while done < len(level) and (done - last) * _STEP_S <= NEW_BASELINE_S:
            if done > start and level[done] > top - NEAR_BPM:
                break
            if rates[done] > top - _BACK_BPM:
                last = done
            done += 1
        if last > start:
            first += int(level[first:start].argmax())
            held[first : last + 1] = np.maximum(held[first : last + 1], top)
    return held


def _with_long_falls(level: Series, rates: Series, crests: Series) -> Series:
    """Lower the baseline to each fall that has lasted over 10 minutes."""
    lowered = level.copy()
    for start, stop in runs(crests < level - NEAR_BPM):
        if (stop - start) * _STEP_S > NEW_BASELINE_S:
            lowered[start:stop] = np.percentile(rates[start:stop], 75)
    return lowered


def _parting(gap_bpm: Series) -> Mask:
    """Mark the whole of each stretch in which two baselines differ enough to be ambiguous."""
    apart = gap_bpm > _LEVEL_BPM
    for start, stop in runs(apart):
        apart[start:stop] = gap_bpm[start:stop].max() > AMBIGUOUS_BPM
    return apart


def _range(values: Series, width: int) -> Series:
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    return np.asarray(maximum_filter1d(values, width) - minimum_filter1d(values, width))


def _bell(distance: Series) -> Series:
    return 1 / (1 + distance**2)


def _ramp(bpm: Series) -> Series:
    return np.clip(bpm / _RAMP_BPM, 0, 1)
