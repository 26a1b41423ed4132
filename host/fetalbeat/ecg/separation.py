"""Cancels the maternal ECG in a segment and preserves the fetal waveform, by backfitting.

Each heart's template is fitted to the other's residual in turn, so a coincident fetal beat does not
enter the maternal fit. Only the maternal model and the hum are subtracted from the result.
"""

import numpy as np

from fetalbeat.ecg.beat_times import FetalMatch, maternal_times
from fetalbeat.ecg.cancel import FETAL, MATERNAL, MIN_BEATS, Cycles
from fetalbeat.ecg.conditioning import mains_in, upsampled
from fetalbeat.ecg.loops import Floats, Mask
from fetalbeat.ecg.variation import regressed_deviations

_ROUNDS = 2
_FIT_RATE_HZ = 450  # at least; three times the band's upper edge


def separate(
    leads: Floats, usable: Mask, maternal: Floats, fetal: Floats, rate_hz: float
) -> tuple[Floats, Floats, Mask]:
    """Return the fetal ECG, the retimed fetal beats, and which of those times are reliable.

    `leads` are band-passed, and `usable` is False in their gaps.
    """
    step = int(rate_hz // _FIT_RATE_HZ)
    usable = usable[:, ::step].copy()
    raw = leads[:, ::step] * usable
    ecg, fetal, reliable = _backfit(raw, usable, maternal / step, fetal / step, rate_hz / step)
    model = np.array([upsampled(lead, step) for lead in raw - ecg])
    return leads - model[:, : leads.shape[1]], fetal * step, reliable


def _backfit(
    raw: Floats, usable: Mask, maternal: Floats, fetal: Floats, rate_hz: float
) -> tuple[Floats, Floats, Mask]:
    has_mother, has_fetus = len(maternal) >= MIN_BEATS, len(fetal) >= MIN_BEATS
    hum = mains_in(raw, usable, rate_hz)
    ecg, fetus = raw - hum, np.zeros_like(raw)
    if has_mother:
        cycles = Cycles(maternal_times(ecg, maternal, rate_hz), MATERNAL, rate_hz, usable)
        maternal_template = cycles.template(ecg)
        ecg = cycles.subtract(ecg, maternal_template) * usable
    template, qrs = np.zeros((1, 1), np.float32), None
    for turn in range(_ROUNDS):
        if has_fetus:
            match = FetalMatch(ecg, usable, fetal, rate_hz)
            fetal = match.retimed(fetal)
            cycles = Cycles(match.with_missed(fetal), FETAL, rate_hz, usable)
            template = template + cycles.template(ecg - fetus)
            fetus, qrs = cycles.subtract(0 * raw, -template) * usable, template[:, cycles.qrs]
        if turn == _ROUNDS - 1:  # by now neither heart's harmonics can pass for hum
            hum = mains_in(ecg + hum - fetus, usable, rate_hz)
        ecg = raw - hum
        if has_mother:
            # Timed with the fetus in, a maternal beat would shift so as to absorb it.
            ecg -= fetus
            cycles = Cycles(maternal_times(ecg, maternal, rate_hz), MATERNAL, rate_hz, usable)
            maternal_template += cycles.template(cycles.subtract(ecg, maternal_template) * usable)
            ecg = cycles.subtract(ecg, maternal_template) * usable
            ecg = cycles.subtract(ecg, regressed_deviations(cycles, ecg, qrs)) * usable + fetus
    if not has_fetus:
        return ecg, fetal, np.zeros(len(fetal), bool)
    match = FetalMatch(ecg, usable, fetal, rate_hz)
    fetal = match.retimed(fetal)
    return ecg, fetal, match.reliable(fetal)
