"""What a signal's name says that it holds. Every container's names are judged here."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum

from fetalbeat.records.record import Role


class Kind(StrEnum):
    """The signals that `report` draws from a record with no ECG."""

    FETAL = "fetal rate"
    MATERNAL = "maternal rate"
    TOCOGRAM = "tocogram"
    EHG = "uterine leads"


KIND_FLAGS = {Kind.FETAL: "fhr", Kind.MATERNAL: "mhr", Kind.TOCOGRAM: "toco", Kind.EHG: "ehg"}
TIME_NAME = re.compile(
    r"(?<![a-z])(time|date|elapsed|zeit|tiempo|temps|tempo\b|время)|时间|時間", re.IGNORECASE
)
COUNTER_NAME = re.compile(r"sample[ _]?(#|no\.?|number|index)|index|counter|nseq", re.IGNORECASE)

# Tried in this order on a name's words, so that "Resp abdomen" is no ECG and "maternal abdomen"
# is no chest lead.
_ROLE_WORDS = {
    Role.SCALP: r"(?<!in)direct(?!ion)|scalp|\b(fse|decg)\b",
    Role.UNUSED: r"resp|rsp\b|toco|accel|gyro|marker|event|trigger|status|pleth|battery|^dc$"
    r"|qrs|annot|^digital input"
    r"|\b(acc[xyz]?|ua|uc|[fm]?hr|sync|saw|spo|temp|temperature|eda|gsr|ppg)\b",
    Role.ABDOMINAL: r"abd|\baecg\b|belly",
    Role.CHEST: r"thor|\btho\b|chest|\bmecg\b|maternal|mother",
}
# A file that calls some leads abdominal would call these so too, if they were. A "fetal ECG" there
# is the answer, or was worked out from the others.
_BESIDE_ABDOMINAL = {
    Role.UNUSED: r"(?<![a-z])(fe[ck]g|fo?etal|fo?etus)",
    Role.CHEST: r"e[ck]g|^ref(erence)?[\W\d_]*$|^(lead)?[ _-]*((ml)?i{1,3}|av[rlf]|v[1-6])$",
}
# These name a unit, a transducer or a twin. Any other word, as in "FHR baseline" or
# "EHG1_Butter-4", shows that the signal was worked out from another.
_QUALIFIER = re.compile(
    r"[abc]|bpm|lpm|spm|beats|per|min|mmhg|kpa|nd|au|units?|raw|signal|data|values?|trace|ch(annel)?"
    r"|us|ultrasound|doppler|scalp|fse|[adfm]?ecg|(ex|in)t(ernal)?|twin"
)
_RATE = r"(hr|(heart)?rate|pulse)"
_KIND_WORDS = {
    Kind.FETAL: rf"(fhr|(fo?etal|fo?etus|baby){_RATE}|f[ch]f|[rb]cf|胎心率?|чссплода)+|fo?etalbpm",
    Kind.MATERNAL: rf"(mhr|(maternal|mother|mat){_RATE}|fcm)+|maternalbpm",
    Kind.TOCOGRAM: r"(uc|ua|toco(gram)?|toko|iupc?|uterine(activity|pressure)"
    r"|(uterine)?contractions?|wehen|宫缩(压力?)?)+",
    Kind.EHG: r"ehg",
}
_TPEHG_COPY = "_DOCFILT"


def kind_of(name: str) -> Kind | None:
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", name[:100]).casefold())
    spellings = "".join(words), "".join(w for w in words if not _QUALIFIER.fullmatch(w))
    for kind, pattern in _KIND_WORDS.items():
        if any(re.fullmatch(pattern, text) for text in spellings):
            return kind
    return None


def kinds_of(names: Sequence[str]) -> list[Kind | None]:
    """The TPEHG sets call a uterine lead "1" or "S1", and only its filtered copy tells."""
    copied = {name.partition(_TPEHG_COPY)[0] for name in names if _TPEHG_COPY in name}
    return [kind_of(name) or (Kind.EHG if name in copied else None) for name in names]


def role_in_name(name: str) -> Role | None:
    """Return the role that a name states, if it states one."""
    if kind_of(name) not in (None, Kind.EHG):
        return Role.UNUSED
    return _first_role(_ROLE_WORDS, " ".join(re.findall(r"[a-z]+", name.casefold())))


def role_beside_abdominal(name: str) -> Role | None:
    return _first_role(_BESIDE_ABDOMINAL, name.casefold())


def names_ecg(name: str) -> bool:
    role = role_in_name(name)
    return role is not Role.UNUSED and bool(role or re.search("e[ckx]g", name, re.IGNORECASE))


def _first_role(patterns: dict[Role, str], text: str) -> Role | None:
    return next((role for role, pattern in patterns.items() if re.search(pattern, text)), None)
