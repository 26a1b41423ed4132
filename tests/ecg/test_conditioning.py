import numpy as np
import pytest

from fetalbeat.ecg.conditioning import Band, band_pass, mains_in, upsampled


def sine(hz, rate_hz, duration_s=10):
    return np.sin(2 * np.pi * hz * np.arange(duration_s * rate_hz) / rate_hz)[None]


@pytest.mark.parametrize(("rate_hz", "new_rate_hz"), [(500, 250), (360, 500), (250, 1000)])
@pytest.mark.parametrize(("hz", "gain"), [(8, 0.5), (30, 1), (95, 0.5)])
def test_the_band_has_its_edges_and_no_delay_at_any_rate(rate_hz, new_rate_hz, hz, gain):
    filtered = band_pass(1e6 + sine(hz, rate_hz), rate_hz, Band(8, 95, 4, 4), new_rate_hz)
    assert np.abs(filtered - gain * sine(hz, new_rate_hz))[:, 500:-500].max() < 0.001


def test_upsampling_keeps_a_qrs_frequency():
    assert np.abs(upsampled(sine(60, 250)[0], 4) - sine(60, 1000))[:, 40:-40].max() < 0.001


@pytest.mark.parametrize("hz", [49.2, 50, 60.7])
def test_hum_is_estimated_up_to_the_ends_and_the_edges_of_a_gap(hz):
    hum, usable = 100 * sine(hz, 500), np.ones((1, 5000), bool)
    usable[:, 2000:2500] = False
    noise = np.random.default_rng(0).standard_normal(hum.shape)
    assert np.abs(mains_in(hum + noise, usable, 500) - hum)[usable].max() < 5
    assert not mains_in(noise, usable, 500).any()
