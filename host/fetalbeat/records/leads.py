"""Gives each signal its role and unit, from its name or from the user's choice."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Number

from fetalbeat.errors import KindError, SettingsError
from fetalbeat.records.file_contents import Contents, Signal
from fetalbeat.records.limits import MIN_RATE_HZ
from fetalbeat.records.names import role_beside_abdominal, role_in_name
from fetalbeat.records.record import Lead, Role
from fetalbeat.records.units import is_other_quantity, microvolts_per
from fetalbeat.safe_text import printable

Choice = Sequence[str | int] | str | int
"""Leads by name or by number from 1: one, a sequence, or a string with commas between them."""
Units = Sequence[str | None] | str
"""One unit for the ECG leads, or one for each lead, in a sequence or with commas between them."""

DAISY_ROLES = (Role.ABDOMINAL,) * 5 + (Role.CHEST,) * 3


def name_leads(contents: Contents) -> list[Lead]:
    """Return the leads as the file describes them."""
    signals = contents.signals
    fastest = max(signal.per_frame for signal in signals)
    has_abdomen = any(role_in_name(signal.name) is Role.ABDOMINAL for signal in signals)

    def role(column: int, signal: Signal) -> Role:
        named = role_in_name(signal.name)
        rate_hz = signal.per_frame * (contents.frames_per_s or MIN_RATE_HZ)
        too_slow = signal.per_frame < fastest and rate_hz < MIN_RATE_HZ
        if contents.daisy_layout:
            return DAISY_ROLES[column]
        other = not signal.is_ecg or is_other_quantity(signal.unit)
        if named is not Role.SCALP and (too_slow or other):
            return Role.UNUSED
        if has_abdomen and not named:
            named = role_beside_abdominal(signal.name)
        return named or Role.ABDOMINAL

    return [
        Lead(
            printable(signal.name) or f"signal {column + 1}",
            role(column, signal),
            printable(signal.unit) or None,
            microvolts_per(signal.unit),
        )
        for column, signal in enumerate(signals)
    ]


def find_leads(leads: Sequence[Lead], choice: Choice, option: str) -> list[int]:
    """Return the columns that a choice names. `option` is the flag to blame in an error."""
    items = str(choice).split(",") if isinstance(choice, str | Number | int) else choice
    wanted = [text for item in items if (text := str(item).strip())]
    if [text.casefold() for text in wanted] == ["none"]:
        return []
    columns = [_find_lead(leads, text, option) for text in wanted]
    if len(set(columns)) < len(columns):
        raise SettingsError(f"{option} names a lead twice. Give each lead once.")
    return columns


def _find_lead(leads: Sequence[Lead], text: str, option: str) -> int:
    if re.fullmatch(r"[0-9]{1,4}", text) and 1 <= int(text) <= len(leads):
        return int(text) - 1
    found = [n for n, lead in enumerate(leads) if lead.name == text] or [
        n for n, lead in enumerate(leads) if lead.name.casefold() == text.casefold()
    ]
    if len(found) == 1 and not text.isdigit():
        return found[0]
    listing = ", ".join(f"{n} {lead.name}" for n, lead in enumerate(leads, 1))
    cause = "several leads have that name" if len(found) > 1 else "the record has no such lead"
    raise SettingsError(
        f"{option} {text}: {cause}. Give a name, or a number from 1 to {len(leads)}: {listing}."
    )


def choose_roles(leads: list[Lead], abdominal: Choice | None, chest: Choice | None) -> list[Lead]:
    """Apply the user's choice. A role that was not chosen keeps the leads that are left to it."""
    chosen: dict[int, Role] = {}
    replaced = set()
    for role, choice in ((Role.ABDOMINAL, abdominal), (Role.CHEST, chest)):
        if choice is None:
            continue
        replaced.add(role)
        for column in find_leads(leads, choice, f"--{role}"):
            name = leads[column].name
            if leads[column].role is Role.SCALP:
                raise SettingsError(
                    f"--{role}: {name} is a scalp lead, which holds the answer and never reaches "
                    "the detector. Leave it out."
                )
            if column in chosen:
                raise SettingsError(f"{name} is in both --abdominal and --chest. Choose one.")
            chosen[column] = role
    return [
        replace(lead, role=chosen.get(column, Role.UNUSED if lead.role in replaced else lead.role))
        for column, lead in enumerate(leads)
    ]


def set_units(leads: list[Lead], units: Units) -> list[Lead]:
    """Apply the user's units. In a list, None leaves a lead as it is."""
    each = units.split(",") if isinstance(units, str) else units
    if isinstance(each, Mapping) or not isinstance(each, Collection):
        raise KindError('--units must be text such as "uV", or a list with one for each lead.')
    if len(each) == 1:
        return _set_one_unit(leads, str(*each))
    if len(each) != len(leads):
        raise SettingsError(
            f"--units has {len(each)} units for {len(leads)} leads. Give one for all, or one for "
            f"each of {', '.join(lead.name for lead in leads)}."
        )
    return [
        _set_one_unit([lead], unit.strip())[0] if unit and lead.role is not Role.UNUSED else lead
        for lead, unit in zip(leads, (unit and str(unit) for unit in each), strict=True)
    ]


def _set_one_unit(leads: list[Lead], unit: str) -> list[Lead]:
    """Give `unit` to the ECG leads that have no voltage unit; if each has one, to them all."""
    scale = microvolts_per(unit)
    if scale is None:
        raise SettingsError(f"--units {unit} is not a unit of voltage. Give V, mV, uV or nV.")
    ecg = [n for n, lead in enumerate(leads) if lead.role is not Role.UNUSED]
    columns = [n for n in ecg if leads[n].microvolts_per_unit is None] or ecg
    return [
        replace(lead, unit=unit, microvolts_per_unit=scale) if column in columns else lead
        for column, lead in enumerate(leads)
    ]
