"""The C loops against plain numpy."""

import numpy as np
import pytest

from fetalbeat.ecg import loops

SIGNAL = np.random.default_rng(0).standard_normal((3, 2400)).astype(np.float32)


def test_a_cut_between_samples_is_interpolated_and_zero_beyond_the_ends():
    wave = np.sin(0.9 * np.arange(100))[None]
    cuts = loops.cut(wave, np.array([50.3, 0, -40, 140]), 5, 5)[:, 0]
    assert cuts[0] == pytest.approx(np.sin(0.9 * (50.3 + np.arange(-5, 6))), abs=0.01)
    assert cuts[1] == pytest.approx([0] * 5 + list(wave[0, :6]), abs=1e-6)
    assert not cuts[2:].any()


def test_subtracting_is_the_transpose_of_cutting():
    beats = np.array([-2.5, 700.25, 703, 2398.7])
    cuts = SIGNAL[:, :36].reshape(4, 3, 9)
    added = -loops.subtract(np.zeros_like(SIGNAL), beats, 4, cuts)
    expected = (loops.cut(SIGNAL, beats, 4, 4) * cuts).sum()
    assert (added * SIGNAL).sum() == pytest.approx(expected, rel=1e-4)


def test_correlation():
    shape = SIGNAL[:, :25]
    expected = sum(np.correlate(*rows, "same") for rows in zip(SIGNAL, shape, strict=True))
    assert loops.correlate(SIGNAL, shape, 12) == pytest.approx(expected, abs=1e-4)


def test_weighting_solves_each_slot_and_drops_a_singular_one():
    noise = loops.covariances(SIGNAL) + np.eye(3)
    slots = SIGNAL.T.reshape(-1, loops.SLOT, 3).transpose(0, 2, 1)
    assert noise == pytest.approx(
        slots @ slots.transpose(0, 2, 1) / loops.SLOT + np.eye(3), abs=1e-5
    )
    expected = np.hstack(np.linalg.solve(noise, slots))
    noise[0], expected[:, : loops.SLOT] = 0, 0
    assert loops.weight(SIGNAL, noise)[0] == pytest.approx(expected, abs=1e-4)
