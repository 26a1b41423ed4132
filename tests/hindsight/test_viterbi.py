import numpy as np

from fetalbeat.hindsight.fetal_search import MODEL
from fetalbeat.hindsight.viterbi import best_sequence


def test_a_sequence_passes_a_taller_stray_peak_and_a_hidden_beat():
    beats = np.arange(50, 2400, 100)
    snrs, expected = np.zeros(2400), np.full(2400, 3.0)
    snrs[beats], snrs[470] = 3, 4
    snrs[1050], expected[1040:1060] = 0, 0.1
    sequence = best_sequence(snrs, expected, MODEL)
    assert list(sequence.ticks) == [tick for tick in beats if tick != 1050]
    assert list(sequence.missed) == [-1] + [0] * 9 + [1] + [0] * 12
