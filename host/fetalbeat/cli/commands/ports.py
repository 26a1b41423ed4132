from dataclasses import asdict

import click

from fetalbeat.cli.options import json_option
from fetalbeat.cli.printing import note, print_json, print_table
from fetalbeat.device.ports.usb import HOW_TO_CONNECT, list_usb_ports, suggestion


@click.command("ports")
@json_option
def command(as_json: bool) -> None:
    """List the boards that are plugged in, and other serial ports on USB. None is opened."""
    ports = list_usb_ports()
    if as_json:
        print_json({"ports": [asdict(port) for port in ports]})
        return
    if ports:
        rows = (
            (one.device, one.board or "-", one.description, one.serial_number or "-")
            for one in ports
        )
        print_table(("Port", "Try --board", "Adapter", "Serial number"), rows)
    for port in ports:
        if port.board and not port.is_board:
            note(suggestion(port))
    if not any(port.board for port in ports):
        note(f"No board is plugged in. {HOW_TO_CONNECT}")
