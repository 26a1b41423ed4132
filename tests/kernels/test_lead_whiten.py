import numpy as np
import pytest
from fetalbeat._native import ffi, lib

from fetalbeat.model.lead_whiten import covariance_q16, whiten


def whiten_in_c(covariance, bad):
    lower = np.tril_indices(len(covariance))
    packed = ffi.new("int32_t[]", len(lower[0]))
    bits = sum(1 << row for row in np.flatnonzero(bad).tolist())
    lib.fb_whiten(covariance[lower].tolist(), len(covariance), bits, packed)
    whitener = np.zeros_like(covariance)
    whitener[lower] = list(packed)
    return whitener


@pytest.mark.parametrize("size", [20, 500, 3000])
def test_mixed_noise_comes_out_independent_and_of_size_one(size):
    rng = np.random.default_rng(size)
    mix = np.eye(5) + 0.3 * rng.normal(size=(5, 5))
    noise = (size * mix @ rng.normal(size=(5, 128))).astype(np.int64)
    white = whiten_in_c(covariance_q16(noise), [False] * 5) @ noise / 2**22
    assert white @ white.T / 128 == pytest.approx(np.eye(5), abs=0.15)


@pytest.mark.parametrize("size", [0, 1, 2**15 - 1])
@pytest.mark.parametrize("bad", [np.zeros(6, bool), np.arange(6) == 2])
def test_c_and_model_agree_on_leads_that_are_all_alike(size, bad):
    covariance = covariance_q16(np.full((6, 32), size))
    whitener = whiten_in_c(covariance, bad)
    assert whitener.tolist() == whiten(covariance, bad).tolist()
    assert not whitener[bad].any()
    assert not whitener[:, bad].any()
