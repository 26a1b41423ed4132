from pathlib import Path

import click

from fetalbeat.cli.printing import note
from fetalbeat.device.firmware.arduino import NAME, write_library


@click.command("arduino")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="fetalbeat.zip",
    show_default=True,
    metavar="FILE.zip",
    help="Where to write the library.",
)
@click.option(
    "--leads", default=1, show_default=True, metavar="N", help="The most abdominal leads: 1 to 5."
)
@click.option(
    "--chest-leads", default=0, show_default=True, metavar="N", help="The most chest leads: 0 to 3."
)
@click.option("--no-classic", is_flag=True, help="Leave out the classic methods, to save memory.")
@click.option("--no-uterus", is_flag=True, help="Leave out uterine activity, to save memory.")
def command(out: Path, leads: int, chest_leads: int, no_classic: bool, no_uterus: bool) -> None:
    """Write a library for the Arduino IDE and PlatformIO, with three sketches.

    It is for 32-bit boards: ESP32, Pico, nRF52, Teensy and STM32. Each lead takes more RAM. The
    sketch Sampler also suits an Uno.
    """
    write_library(out, leads, chest_leads, not no_classic, not no_uterus)
    note(f"Wrote {out}, for {leads} abdominal and {chest_leads} chest leads.")
    note("In the Arduino IDE: Sketch > Include Library > Add .ZIP Library.")
    note(f"Its sketches are then under File > Examples > {NAME}.")
