from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import find_peaks

from fetalbeat.errors import SettingsError
from fetalbeat.records.record import Role
from fetalbeat.simulation.pregnancy import CHUNK, EVENTFUL, TEXTBOOK, Loose, Simulation
from fetalbeat.stream import SAMPLE_RAIL

FETUS_ALONE = Simulation(maternal_uv=0, noise_uv=0)
MOTHER_ALONE = Simulation(fetal_bpm=None, noise_uv=0, breathing=0)


def bpm_near(beats_s, t_s):
    return 60 / np.diff(beats_s[abs(beats_s - t_s) < 2]).mean()


def test_samples_do_not_depend_on_the_blocks():
    edges = [0, 1, 1, 700, CHUNK - 1, CHUNK + 5, 2 * CHUNK + 9]
    blocks = [EVENTFUL.samples(*span) for span in pairwise(edges)]
    assert np.array_equal(np.concatenate(blocks), EVENTFUL.samples(0, edges[-1]))


@pytest.mark.parametrize("simulation", [EVENTFUL, TEXTBOOK])
def test_chunks_join_without_a_seam(simulation):
    quiet = replace(simulation, noise_uv=0, unit="uV")
    across = quiet._draw(CHUNK - 500, CHUNK + 500)
    assert np.allclose(quiet.samples(CHUNK - 500, CHUNK + 500), across, atol=0.05)


def test_the_seed_decides_the_signal():
    first, again, other = (Simulation(seed=seed)._draw(0, 500) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("simulation", "beats_s", "size_uv"),
    [
        (FETUS_ALONE, FETUS_ALONE.fetal_beats_s(40), 25),
        (MOTHER_ALONE, MOTHER_ALONE.maternal_beats_s(40), 150),
    ],
)
def test_the_true_beats_are_the_peaks_of_the_signal(simulation, beats_s, size_uv):
    lead = simulation.record(40).read()[:, 0]
    peaks, _ = find_peaks(lead, height=size_uv / 2)
    assert peaks / 500 == pytest.approx(beats_s, abs=0.002)
    assert lead[peaks] == pytest.approx(size_uv, rel=0.06)


def test_each_lead_has_its_own_shape():
    likeness = abs(np.corrcoef(MOTHER_ALONE.samples(0, 5000).T))
    assert likeness[np.triu_indices(4, 1)].max() < 0.995


def test_a_rate_follows_its_course_and_repeats():
    beats_s = replace(EVENTFUL, variability=0).fetal_beats_s(86_700)
    for t_s, bpm in [(10, 138), (40, 158.4), (125, 118), (142, 99), (290, 138)]:
        assert bpm_near(beats_s, t_s) == pytest.approx(bpm, abs=1)
        assert bpm_near(beats_s, t_s + 86_400) == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("variability", [0.015, 0.2])
def test_intervals_vary_as_much_as_asked(variability):
    intervals_s = np.diff(Simulation(variability=variability).fetal_beats_s(600))
    assert intervals_s.mean() == pytest.approx(60 / 140, rel=0.005)
    assert intervals_s.std() / intervals_s.mean() == pytest.approx(variability, rel=0.05)


def test_ectopic_beats_come_early_and_a_pause_follows():
    intervals_s = np.diff(Simulation(ectopic_share=0.1, variability=0).maternal_beats_s(300))
    early = np.flatnonzero(intervals_s[:-1] < 0.6)
    assert len(early) == pytest.approx(40, abs=2)
    assert intervals_s[early] + intervals_s[early + 1] == pytest.approx(1.5)


def test_a_fetus_can_stop_or_be_absent():
    stopping = replace(FETUS_ALONE, fetus_stops_s=5)
    assert 4.5 < stopping.fetal_beats_s(20)[-1] < 5
    assert not stopping.samples(2750, 10_000).any()
    assert MOTHER_ALONE.fetal_beats_s(20).size == 0


def test_chest_leads_hold_no_fetus():
    record = replace(FETUS_ALONE, chest=2, chest_uv=0).record(4)
    assert record.columns(Role.CHEST) == [4, 5]
    assert record.read().any(axis=0).tolist() == [True] * 4 + [False] * 2


def test_a_loose_electrode_sits_at_the_rail_in_every_lap():
    frames = Simulation(loose=(Loose(2, 1, 2),), repeat_s=4).frames(0, 4000)
    rows, leads = np.nonzero(frames == SAMPLE_RAIL)
    assert rows.tolist() == [*range(500, 1000), *range(2500, 3000)]
    assert set(leads) == {1}


def test_a_block_past_the_wrap_of_the_sample_index_is_like_any_other():
    assert Simulation().frames(2**32, 2**32 + 2000)[:, 0].max() == pytest.approx(3000, rel=0.25)


def test_the_textbook_mother_reaches_the_abdomen_through_its_filter():
    abdomen, chest = replace(TEXTBOOK, fetal_bpm=None, noise_uv=0).samples(0, 8000).T
    assert chest.max() == pytest.approx(3.5, rel=0.02)
    assert abdomen[10:] == pytest.approx(np.convolve(chest, TEXTBOOK.maternal_fir)[10:8000])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fetal_bpm": 0}, "30 to 300"),
        ({"maternal_bpm": ((5, 80), (5, 90))}, "order of time"),
        ({"noise_uv": float("nan")}, "0 to 100000"),
        ({"abdominal": 0}, "1 to 32"),
        ({"fetal_mix": (1.0,)}, "1 gains for 4"),
        ({"loose": (Loose(5, 0, 1),)}, "1 to 4"),
        ({"unit": "V"}, "uV or mV"),
    ],
)
def test_bad_settings_are_refused_with_the_valid_range(settings, message):
    with pytest.raises(SettingsError, match=message):
        Simulation(**settings)
