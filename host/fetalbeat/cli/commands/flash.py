import shutil
from pathlib import Path

import click

from fetalbeat.cli.printing import note
from fetalbeat.device.firmware.build import build_firmware
from fetalbeat.device.flash import flash
from fetalbeat.device.protocol.codes import FrontEnd
from fetalbeat.device.protocol.messages import Identity
from fetalbeat.errors import DeviceError


@click.command("flash")
@click.option(
    "--port", metavar="PORT", help="The board's serial port.  [default: the one that is plugged in]"
)
@click.option(
    "--drive",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Upload by copying to this USB drive of the board.",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.bin",
    help="Only build, and save the image for address 0x08000000.",
)
def command(port: str | None, drive: Path | None, out: Path | None) -> None:
    """Build the firmware, upload it to a Nucleo-F446RE, -F411RE or -F401RE, and check it.

    The upload goes through st-flash or OpenOCD if one is installed, and otherwise through the
    board's USB drive. It replaces whatever the board held. Take the electrodes off first.
    """
    if out is None:
        identity = flash(port, drive, note)
        click.echo(f"The board ({identity.kind}) runs firmware {identity.version}.")
        click.echo(_describe_front_end(identity))
    elif port or drive or out.suffix.lower() != ".bin":
        raise click.UsageError("--out takes a name that ends in .bin, and no --port or --drive.")
    else:
        _save_image(out)


def _save_image(out: Path) -> None:
    image = build_firmware().with_suffix(".bin")
    try:
        shutil.copyfile(image, out)
    except OSError as error:
        raise DeviceError(f"cannot write {out}: {error.strerror}. Choose another place.") from error
    note(f"Wrote {out}")


def _describe_front_end(identity: Identity) -> str:
    if identity.front_end is FrontEnd.NONE:
        return "No ADS chip answers. `fetalbeat replay` and `fetalbeat live --adc` need none."
    if identity.front_end is FrontEnd.UNKNOWN:
        return (
            f"The front end has the unknown ID 0x{identity.chip_id:02X}. Check its wiring against"
            " docs/hardware.md."
        )
    return (
        f"Front end: {identity.front_end}. Try it, with nobody attached: `fetalbeat live --check`"
    )
