import shutil

import numpy as np
import pytest

from fetalbeat.errors import FetalbeatError
from fetalbeat.formats.read import read_record
from fetalbeat.lab import on_arrays
from fetalbeat.lab.measures import deviation_percent, fidelity
from fetalbeat.results.score import match_beats
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.cli import error_of, run, run_json

STEPS = {"lms": 2e-8, "nlms": 0.009, "leaky": 2e-8}


@pytest.fixture(scope="module")
def daisy(data):
    return data / "daisy" / "foetal_ecg.dat"


@pytest.fixture(scope="module")
def leads(daisy):
    return np.loadtxt(daisy)[:, 1:]


def by_the_book(d, x, rule, topology, step, taps=12, leak=0.001, window=None, after=False):
    """The papers' equations, sharing nothing with the workbench."""
    x = x.mean(axis=1, keepdims=True) if topology == "siso" else x
    share = 1 / x.shape[1] if topology == "miso-mean" else 1
    recent, w, residue = np.zeros((taps, x.shape[1])), np.zeros((taps, x.shape[1])), []
    for n in range(len(d)):
        recent = np.vstack([x[n], recent[:-1]])
        e = d[n] - share * np.sum(w * recent)
        energy = np.sum(recent**2)
        if window:
            energy = taps * np.sum(x[max(0, n + 1 - window) : n + 1] ** 2) / window
        w *= 1 - step * leak * (rule == "leaky")
        w += step * e * recent / (1e-4 + energy if rule == "nlms" else 1)
        residue.append(d[n] - share * np.sum(w * recent) if after else e)
    return np.array(residue)


def table(path, columns, names="abdomen,chest"):
    t_s = np.arange(len(columns[0])) / 250
    np.savetxt(path, np.c_[t_s, *columns], delimiter=",", header=f"time,{names}", comments="")
    return path


@pytest.mark.parametrize("topology", ["siso", "miso-sum", "miso-mean"])
@pytest.mark.parametrize("rule", STEPS)
def test_every_canceller_follows_the_equations(daisy, leads, rule, topology):
    options = ("--rule", rule, "--topology", topology, "--taps", 12, "--step", STEPS[rule])
    result = run_json("cancel", daisy, *options, "--leak", 0.001)
    expected = by_the_book(leads[:, :5].mean(axis=1), leads[:, 5:], rule, topology, STEPS[rule])
    deviation = deviation_percent(np.array(result["residual"]), expected)
    assert 0 < deviation < 0.1
    assert result["deviation_percent"] == pytest.approx(deviation)


@pytest.mark.parametrize(
    ("rule", "step", "options", "variant"),
    [
        ("leaky", 1e-7, ("--leak", 50000), {"leak": 50000}),
        ("nlms", 0.02, ("--power-window", 100), {"window": 100}),
        ("nlms", 0.5, ("--a-posteriori",), {"after": True}),
    ],
)
def test_variants_follow_the_equations(daisy, leads, rule, step, options, variant):
    chosen = ("--primary", 1, "--reference", "6,8", "--delay", 3, "--topology", "miso-mean")
    result = run_json("cancel", daisy, "--rule", rule, "--step", step, *chosen, *options)
    late = np.r_[0, 0, 0, leads[:-3, 0]]
    expected = by_the_book(late, leads[:, [5, 7]], rule, "miso-mean", step, **variant)
    assert deviation_percent(np.array(result["residual"]), expected) < 0.2
    assert result["deviation_percent"] < 0.2


@pytest.mark.parametrize(("rule", "step"), [("lms", 1e-7), ("nlms", 0.05)])
@pytest.mark.parametrize(("size", "reference_size"), [(1e-6, 1e-6), (1e3, 1e-3), (1e-3, 1e4)])
def test_any_units_follow_the_equations(leads, rule, step, size, reference_size):
    d, x = leads[:, 0] * size, leads[:, 5:] * reference_size
    step /= reference_size**2 if rule == "lms" else 1
    expected = by_the_book(d, x, rule, "miso-sum", step)
    assert deviation_percent(on_arrays.cancel(d, x, rule=rule, step=step), expected) < 0.2


def test_a_tenth_of_the_textbook_bound_diverges_and_the_safe_bound_does_not(daisy, leads):
    options = ("cancel", daisy, "--primary", 1, "--reference", 6, "--taps", 8)
    result = run_json(*options, "--step-fraction", 0.1)
    assert result["textbook_bound"] == pytest.approx(2 / 8 / np.mean(leads[:, 5] ** 2))
    assert result["diverged_at_s"] < 1
    assert result["deviation_percent"] is None
    shown = run(*options, "--step-fraction", 0.1)
    assert "diverged" in shown.stdout
    assert f"under the safe bound, {result['safe_bound']:.3g}" in shown.stderr
    assert run_json(*options, "--step", result["safe_bound"])["diverged_at_s"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--taps 0", "from 1 to 64"),
        ("--taps 65", "from 1 to 64"),
        ("--step 0", "must be from"),
        ("--step nan", "must be from"),
        ("--rule nlms --step 2.5", "to 2."),
        ("--step-fraction 2", "to 1."),
        ("--step 1e-8 --step-fraction 0.1", "Give one"),
        ("--rule leaky --step 1e-7 --leak -1", "from 0 to"),
        ("--primary 9", "from 1 to 8"),
        ("--reference 0", "from 1 to 8"),
        ("--reference none", "from 1 to 8"),
        ("--reference 1,2,3,4,5", "with --primary"),
        ("--chest none", "with --reference"),
        ("--delay -1", "from 0 to 1000"),
        ("--power-window 10", "--rule nlms"),
        ("--notch 200", "must be from"),
        ("--smooth 10", "odd"),
        ("--plot x.bmp", ".png, .svg, .pdf"),
        ("--out x.xls", ".csv, .edf"),
    ],
)
def test_a_bad_setting_gets_its_range(daisy, options, message):
    assert message in error_of("cancel", daisy, *options.split())


def test_the_scalp_lead_is_refused(data):
    error = error_of("cancel", data / "adfecgdb" / "r01.edf", "--primary", 1, "--reference", 2)
    assert "leak" in error


def test_a_gap_stays_a_gap_and_spreads_no_further_than_the_filter(leads, tmp_path):
    d, x = leads[:, 0].copy(), leads[:, 5].copy()
    d[500:510] = x[1000:1005] = np.nan
    result = run_json("cancel", table(tmp_path / "gaps.csv", [d, x]), "--taps", 4, "--notch", 50)
    gaps = [n for n, value in enumerate(result["residual"]) if value is None]
    assert gaps == [*range(500, 510), *range(1000, 1008)]
    assert result["deviation_percent"] < 0.1


def test_a_flat_reference_is_named(leads, tmp_path):
    path = table(tmp_path / "flat.csv", [leads[:, 0], np.full(len(leads), 3)])
    assert "reference is flat" in error_of("cancel", path)


def test_an_offset_that_costs_precision_is_reported(leads, tmp_path):
    path = table(tmp_path / "offset.csv", [leads[:, 0] + 1e5, leads[:, 5] + 1e6])
    assert "16 bits" in run("cancel", path, "--step-fraction", 0.4).stderr


def test_the_residue_is_saved_and_the_input_is_spared(leads, tmp_path):
    path = table(tmp_path / "in.csv", [leads[:, 0], leads[:, 5]], r"abdomen,chest $\bad{$")
    out, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    result = run_json("cancel", path, "--out", out, "--plot", picture)
    residue, primary, estimate = read_record(out).read().T
    assert residue == pytest.approx(result["residual"], abs=1e-4)
    assert residue + estimate == pytest.approx(primary, abs=1e-4)
    for text in ("Weights", "Learning curve", "Spectrum", r"chest $\bad{$"):
        assert text in picture.read_text(encoding="utf-8")
    assert "it is the input" in error_of("cancel", path, "--out", path)
    truth = shutil.copy(path, tmp_path / f"truth{path.suffix}")
    assert "it is the input" in error_of("cancel", path, "--truth", truth, "--out", truth)


def test_notch_and_smoothing_bring_the_residue_nearer_the_truth(tmp_path):
    noisy, clean = tmp_path / "noisy", tmp_path / "clean"
    common = ("--preset", "textbook", "--duration", 4)
    run("simulate", noisy, *common, "--maternal-uv", 0, "--mains-uv", 50)
    run("simulate", clean, *common, "--maternal-uv", 0, "--noise-uv", 0)
    options = ("cancel", noisy, "--truth", clean, "--step", 1e-6)
    plain, notched, smoothed = (
        run_json(*options, *more)["snr_db"]
        for more in ((), ("--notch", 50), ("--notch", 50, "--smooth", 41))
    )
    assert plain + 3 < notched < smoothed - 3
    short = table(tmp_path / "short.csv", [np.arange(999.0)], "Abdomen_1")
    assert "needs the record's" in error_of("cancel", noisy, "--truth", short)


def test_measures_are_against_the_signals_own_peak():
    truth = np.array([2.0, 0, 0, 0])
    assert fidelity(truth + 0.1, truth) == pytest.approx((0.01, 20, 20 * np.log10(20)))
    assert fidelity(truth, truth) == (0, None, None)


def test_arrays_go_through_cancel_and_detect():
    simulation = Simulation(abdominal=1, chest=3, breathing=0)
    samples = simulation.samples(0, 15000)
    beats_s = on_arrays.detect(on_arrays.cancel(samples[:, 0], samples[:, 1:])[5000:], 500) + 10
    true_s = simulation.fetal_beats_s(30)
    assert match_beats(beats_s, true_s[true_s > 10]).f1 > 95
    for bad in ({"step": 1.0}, {"rule": "rls"}):
        with pytest.raises(FetalbeatError, match=r"diverged|Choose lms"):
            on_arrays.cancel(samples[:, 0], samples[:, 1:], **bad)
    with pytest.raises(FetalbeatError, match="15000 rows"):
        on_arrays.cancel(samples[:, 0], samples[:, 1:].T)
