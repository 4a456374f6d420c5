"""What a heading means: `PRB`, `UE id`, `Gain (dB)`, `Fréquence`, `Unnamed: 0`, `Grand Total`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

# For each meaning, its spellings in groups. Where two columns mean the same, the earlier group
# wins. A third group has everyday words, which may be one user's name.
# Case, accents, spaces and punctuation do not count.
_SPELLINGS = {
    "subchannel": (
        "subchannel subcarrier",
        "sc subc subch rb prb rbg ru resourceblock physicalresourceblock resourceunit tone subband "
        "bin fftbin sousporteuse souscanal unterträger subträger teilkanal unterkanal subkanal "
        "subportadora subcanal sottoportante sottocanale podnośna поднесущая подканал "
        "子载波 子信道 子載波 资源块 サブキャリア サブチャネル 부반송파 부채널",
        "carrier channel chan ch band porteuse träger kanal canal canale канал 信道",
    ),
    "frequency": (
        "frequency freq centerfrequency centrefrequency centerfreq carrierfrequency fc fréquence "
        "frequenz frecuencia frequência frequenza frekvens częstotliwość частота 频率 頻率 周波数 "
        "주파수 arfcn earfcn nrarfcn",
    ),
    "user": (
        "user",
        "ue usr userequipment rnti imsi utilisateur benutzer nutzer teilnehmer usuario utente "
        "utilizador gebruiker użytkownik пользователь абонент 用户 用戶 ユーザー ユーザ 사용자",
        "rx receiver terminal mobile ms sta station client device subscriber",
    ),
    "antenna": ("antenna", "ant tx txant txantenna bsantenna port antenne antena антенна 天线"),
    "beta": ("beta β",),
    "gain": ("gain gains", "channelgain powergain pathgain gewinn ganancia ganho guadagno 增益"),
    "loss": ("loss pathloss pl couplingloss attenuation dämpfung",),
    "value": ("value values val g wert valeur valor",),
    "h": ("h",),
    "h_real": ("hreal real re hre", "realh reh"),
    "h_imag": ("himag imag im him", "imagh imh imaginary"),
    "weight": ("weight weights",),
    "min_rate": ("minrate minrates minimumrate",),
    "index": (
        "index idx id no nr num number row rows rowname rownames rowlabels rownum rowid line label "
        "name sample seq serial sno srno slno numéro nummer indice индекс номер "
        "序号 编号 番号 번호 originalvariablenames",
    ),
    # Quantities that are often kept beside the gains, and are no user's.
    "other": (
        "time timestamp date slot frame subframe tti symbol drop run trial seed snapshot noise "
        "noisepower n0 interference distance dist budget power txpower bandwidth bw cqi mcs "
        "latitude longitude priority rate best scheduled snr sinr rsrp rssi cell sector site "
        "scenario count phase angle azimuth elevation height altitude speed velocity doppler delay "
        "radius temperature wavelength qci 5qi iteration epoch realization realisation "
        "zeit datum temps tiempo 时间",
    ),
}
EVERYDAY_RANK = 2
AXIS_MEANINGS = ("subchannel", "frequency", "user", "antenna")
_AXIS_ENDING = re.compile(r"(?:s|n|index|idx|ind|id|ids|no|nr|num|number|nummer|name|label)")
# Headings that programs make up for an index: pandas, R's read.csv and readr.
_MADE_UP_INDEX = re.compile(r"unnamed\d*(level\d+)?|(index)?level\d+")
_R_INDEX = re.compile(r"\.\.\.\d+|X\.\d+|[#№]")
# Stems of the headings that programs make up for any column: Var1, V2, Column3.
_MADE_UP_STEMS = ("", "var", "v", "x", "col", "column", "c", "field", "spalte", "colonne", "data")
_UNIT = re.compile(
    r"(.*?)(?:\s*[(\[](.+)[)\]]|(?:[\s_.]in[\s_.]|[\s_./\-]*)(dbm?|[kmg]?bps|[kmg]?hz)[_.]*)"
)
_SUMMARY_WORDS = (
    "total totals subtotal grandtotal sum sums rowsum rowsums colsum colsums mean means rowmean "
    "rowmeans colmean colmeans average averages avg median std stdev stddev variance Σ summe "
    "gesamt gesamtergebnis gesamtsumme mittelwert durchschnitt somme moyenne promedio "
    "totale somma totaal gemiddelde razem итого всего сумма среднее 合计 总计 总和 平均 平均值 "
    "均值 合計 総計 합계 평균"
)
# These may be a user's name too, so they count only if the numbers agree.
_POSSIBLE_SUMMARY_WORDS = "max maximum min minimum best worst all overall media suma soma tot sd"
_PROSE_WORDS = frozenset(["per", "and", "for", "of", "each", "by", "vs", "the", "with", "are"])


class Heading(NamedTuple):
    """A heading's meaning, which is a key of `_SPELLINGS` or None, and its unit in lower case."""

    meaning: str | None
    unit: str = ""
    rank: int = 0  # the lower, the surer


def _key(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if letter.isalnum())


_KNOWN = {
    _key(spelling): Heading(meaning, rank=rank)
    for meaning, groups in _SPELLINGS.items()
    for rank, group in enumerate(groups)
    for spelling in group.split()
}
_SUMMARIES = frozenset(map(_key, _SUMMARY_WORDS.split()))
_POSSIBLE_SUMMARIES = frozenset(_POSSIBLE_SUMMARY_WORDS.split())


@lru_cache(maxsize=4096)
def heading_of(cell: str | float) -> Heading:
    """What a cell would mean as a heading."""
    text = str(cell).strip()
    if _R_INDEX.fullmatch(text) or _MADE_UP_INDEX.fullmatch(_key(text)):
        return Heading("index")
    name = text.lower()
    unit = ""
    if match := _UNIT.fullmatch(name):
        name = match[1]
        unit = (match[2] or match[3]).strip()
    key = _key(name)
    if key in _KNOWN:
        return _KNOWN[key]._replace(unit=unit)
    for cut in range(2, len(key)):  # user_id, RBIndex, subcarriers
        stem = _KNOWN.get(key[:cut])
        if stem and stem.meaning in AXIS_MEANINGS and _AXIS_ENDING.fullmatch(key[cut:]):
            return stem._replace(unit=unit)
    is_frequency = re.fullmatch("[kmg]?hz", unit) and not re.search(r"\d", name)
    return Heading("frequency" if is_frequency else None, unit, rank=1)


def axis_named(cell: str | float) -> str | None:
    """The axis that a heading names, if any: subchannels, users or antennas."""
    meaning = heading_of(cell).meaning
    if meaning not in AXIS_MEANINGS:
        return None
    return "subchannels" if meaning == "frequency" else f"{meaning}s"


def log_column_named(cell: str | float) -> str | None:
    """Which of a log's columns a heading names, if any: slot or sinr_db."""
    key = _key(str(cell))
    if re.fullmatch(f"slot{_AXIS_ENDING.pattern}?", key):
        return "slot"
    return "sinr_db" if re.fullmatch("si?nr((in)?db)?", key) else None


def words_in(cell: str | float) -> set[str]:
    """The words of a heading: `rowSum_dB` has row, sum and db."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(cell))
    return {_key(word) for word in re.split(r"[\s_.,:;()\[\]/\-]+", text) if word}


def is_prose(cells: Sequence[str | float]) -> bool:
    """Whether cells are the words of a title, such as `Gain per user and subchannel`."""
    return any(str(cell).lower() in _PROSE_WORDS for cell in cells)


def names_a_summary(words: set[str]) -> bool:
    """Whether one of these words is total, mean or the like."""
    return bool(words & _SUMMARIES)


def may_name_a_summary(words: set[str]) -> bool:
    """Likewise, but counting words such as Max, which may be a name."""
    return bool(words & (_SUMMARIES | _POSSIBLE_SUMMARIES))


def stem_of(label: str) -> str | None:
    """`ue` for `UE 12` and `gain_ue12 (dB)`. None for labels without a number, and for `Var1`."""
    match = re.fullmatch(r"(\D*?)[\s_.#\-]*\d+\D*", label)
    if not match or _key(match[1]) in _MADE_UP_STEMS or heading_of(label).meaning:
        return None
    for word in sorted(words_in(match[1])):
        if axis_named(word):
            return word
    return _key(match[1])


def series_among(labels: Sequence[str]) -> list[str | None]:
    """For each label, the series that it shares with another: `ue` for UE1 and UE2, or `abc`."""
    stems = list(map(stem_of, labels))
    counts = Counter(stems)
    series = [stem if counts[stem] > 1 else None for stem in stems]
    lowered = [label.lower() for label in labels]
    if "a" in lowered and lowered[lowered.index("a") :][:2] == ["a", "b"]:
        for place, letter in enumerate("abcdefghijklmnopqrstuvwxyz", lowered.index("a")):
            if lowered[place : place + 1] != [letter]:
                break
            series[place] = "abc"
    return series
