from pathlib import Path
from typing import Any

import click
import numpy as np

from fetalbeat.cli.options import Reader, json_option, record_options, split_leads
from fetalbeat.cli.plot_option import plot_option, save_plot
from fetalbeat.cli.printing import note, number, print_choice, print_json
from fetalbeat.formats.write import check_spares_input
from fetalbeat.lab import counts
from fetalbeat.lab.cancellation import Cancellation, cancel, save_cancellation
from fetalbeat.lab.canceller_inputs import choose_leads, read_signals, read_truth
from fetalbeat.lab.cautions import cautions
from fetalbeat.lab.measures import Fidelity, fidelity
from fetalbeat.lab.method import Method, Topology
from fetalbeat.lab.panels import cancellation_figure
from fetalbeat.safe_text import printable
from fetalbeat.stream import Rule


@click.command("cancel", context_settings={"show_default": True})
@click.argument("record")
@click.option("--rule", type=click.Choice([r.value for r in Rule]), default=Method.rule.value)
@click.option(
    "--topology",
    type=click.Choice([topology.value for topology in Topology]),
    default=Method.topology.value,
    help="One filter on the references' mean, or one on each with outputs summed or averaged.",
)
@click.option("--taps", default=Method.taps, metavar="N", help="The length of each filter.")
@click.option(
    "--step", type=float, metavar="S", help="In the record's units.  [default: a stable one]"
)
@click.option(
    "--step-fraction", "fraction", type=float, metavar="F", help="The step over the textbook bound."
)
@click.option(
    "--leak", type=float, metavar="G", help=f"For the leaky rule.  [default: {Method.leak}]"
)
@click.option(
    "--primary",
    callback=split_leads,
    metavar="LEADS",
    help="The leads whose mean is cleaned.  [default: the abdominal ones]",
)
@click.option(
    "--reference",
    callback=split_leads,
    metavar="LEADS",
    help="The leads that show the mother.  [default: the chest's]",
)
@click.option("--delay", default=0, metavar="N", help="Delay the primary by this many samples.")
@click.option(
    "--power-window", type=int, metavar="N", help="NLMS: average the power over this many samples."
)
@click.option("--a-posteriori", is_flag=True, help="Take the residue after each update.")
@click.option(
    "--notch", type=float, multiple=True, metavar="HZ", help="Notch the residue; may be repeated."
)
@click.option(
    "--notch-width", default=counts.NOTCH_WIDTH_HZ, metavar="HZ", help="Between -3 dB points."
)
@click.option(
    "--smooth", type=int, metavar="N", help="Smooth the residue: Savitzky-Golay over N samples."
)
@click.option(
    "--smooth-order", default=counts.SMOOTHING_ORDER, metavar="N", help="Of the polynomial."
)
@click.option("--truth", metavar="RECORD", help="Measure the residue against this clean record.")
@record_options
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Save residue, primary and estimate as .csv, .edf or .hea.",
)
@plot_option("signals, weights, learning curve and spectrum", "cancel")
@json_option
def command(
    record: str,
    read: Reader,
    primary: list[str] | None,
    reference: list[str] | None,
    delay: int,
    notch: tuple[float, ...],
    notch_width: float,
    smooth: int | None,
    smooth_order: int,
    truth: str | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Run one classic adaptive canceller on the firmware's fixed-point kernel.

    It works at the record's own rate and in its units, with no other filtering unless asked.
    """
    method = _method(**choices)
    source = read(record)
    clean_source = read(truth) if truth else None
    if out:
        check_spares_input(out, source.files + (clean_source.files if clean_source else ()))
    signals = read_signals(source, *choose_leads(source, primary, reference), delay)
    clean = read_truth(clean_source, signals, delay) if clean_source else None
    print_choice(source)
    note(signals.describe())

    result = cancel(signals, method)
    residue = result.residue
    for centre_hz in notch:
        residue = counts.notch(residue, signals.rate_hz, centre_hz, notch_width)
    if smooth is not None:
        residue = counts.smooth(residue, smooth, smooth_order)
    if clean is None:
        against, measures = "primary", fidelity(result.estimate, signals.primary)
    else:
        against, measures = "truth", fidelity(residue, clean)

    for text in cautions(result):
        note(text)
    if out:
        clipped = save_cancellation(out, result, residue)
        note(f"Wrote {out}" + (f", with {clipped} outlying samples clipped" if clipped else ""))
    if plot:
        filtered = None if residue is result.residue else residue
        figure = cancellation_figure(source.name, result, filtered)
        save_plot(figure, plot, Path(f"{source.name}.cancel.png"))
    if as_json:
        values = np.where(np.isnan(residue), np.array(None), residue).tolist()
        print_json(_json(result) | measures._asdict() | {"against": against, "residual": values})
    else:
        _print_summary(result, against, measures)


def _method(rule: str, topology: str, leak: float | None, **choices: Any) -> Method:
    if leak is not None and rule != Rule.LEAKY:
        note(f"Note: --leak has no effect on {rule}; it belongs to --rule leaky.")
    return Method(
        Rule(rule), Topology(topology), leak=Method.leak if leak is None else leak, **choices
    )


def _json(result: Cancellation) -> dict[str, Any]:
    return {
        "step": result.step,
        "textbook_bound": result.bounds.textbook,
        "safe_bound": result.bounds.safe,
        "diverged_at_s": result.diverged_at_s,
        "deviation_percent": result.deviation_percent,
        "rate_hz": result.signals.rate_hz,
    }


def _print_summary(result: Cancellation, against: str, measures: Fidelity) -> None:
    method, (textbook, safe) = result.method, result.bounds
    lines = {
        "Canceller": f"{method.name}, {method.taps} taps",
        "Step": f"{result.step:.3g}, which is {result.step / textbook:.3g} of the textbook bound",
        "Textbook bound": f"{textbook:.3g}",
        "Safe bound": f"{safe:.3g}",
    }
    if result.diverged_at_s is not None:
        lines["Outcome"] = f"diverged at {result.diverged_at_s:.2f} s"
    else:
        lines |= {
            "From floating point": f"{number(result.deviation_percent, 3)}% rms",
            "Measured": f"the {'residue' if against == 'truth' else 'estimate'} against the "
            + against,
            "MSE": f"{measures.mse:.4g} ({printable(result.signals.unit)}, squared)",
            "SNR": f"{number(measures.snr_db)} dB",
            "PSNR": f"{number(measures.psnr_db)} dB",
        }
    for label, text in lines.items():
        click.echo(f"{label + ':':21}{text}")
