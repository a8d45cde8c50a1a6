"""What a name says that its column or rows are, if not a fleet, an area or a survey."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from conditioning.data.words.unit_names import split_unit


class Role(NamedTuple):
    kind: str  # a key of _KINDS, or ""
    subject: str  # the name's other words, such as "trawl" in "Trawl TAC (t)"


_SPREAD = r"(?:se|sd|sigma|(?:std?|standard) ?(?:err(?:or)?|dev(?:iation)?))"
_KINDS = {
    "log_se": rf"(?:log|ln) ?{_SPREAD}|{_SPREAD} ?(?:(?:of|on|in) )?(?:log|ln)(?: scale| space)?",
    "cv": r"cvs?|rse|pse|coef\w* (?:of |de )?var\w*|rel(?:ative)? (?:standard )?(?:error|se)",
    "se": r"se|sem|(?:std?|standard) ?err(?:or)?s?|standard ?fe[hi]le?r?|standaardfout"
    r"|(?:error|erro|erreur|errore) (?:estandar|tipico|padrao|type|standard)|標準誤差",
    "sd": r"sd|(?:std?|standard) ?dev\w*|std$|sigma|err(?:or)?s?|uncertainty|erreur|ecart type"
    r"|desviacion(?: estandar| tipica)?|standardabweichung|標準偏差",
    "variance": r"var|variance",
    "interval": r"[lu]c[ilb]|ci|cl|conf(?:idence)?|interval|bound|percentile|quantile|lwr|upr|±"
    r"|margin|half width"
    r"|[lu] 9[05]|(?:2|97) 5 %|(?<![0-9] )(?:5|95) %|[qp] (?:0?25|0?5|10|20|75|80|90|95|975)$",
    "side": r"lower|upper|low|high|lo|hi|min|max|minimum|maximum|lb|ub|ll|ul",
    "share": r"%|per ?cent(?:age)?|pct|share|proportion|prop|ratio|rate$|uptake|utili[sz]ation",
    "quota": r"tacc?s?|quotas?|abc|ofl|acl|tcey|fcey|ghl|limit|advice|advised|allocation|cuota"
    r"|recommended|contingent|kvote|quote|cupo|catch target|^cap$"
    r"|allowable|allowance|guideline",
    "derived": r"cum|cumul\w*|running|moving|rolling|smoothed|change|diff|difference|anomaly"
    r"|remaining|balance|overage|underage|check|rank|residuals?|fitted|predicted"
    r"|of which|dont"
    r"|[0-9]+ (?:yr|y|year)s? (?:mean|average|avg)|to date|ytd|log|ln",
    "effort": r"effort|n|nobs|samples?|sample size|hauls|tows|stations|sets|trips|days|hours|hooks"
    r"|^vessels$|^boats$|licen[cs]es|esfuerzo"
    r"|(?:no|number|num|nb)(?: of)? \w+",
    "estimate": r"cpue|lpue|wpue|index|ssb|biomass|recruits|recruitment|fbar|price|revenue|usd|eur",
    "setting": r"months?|seas|season|quarter|timing|depth|temperature|sst|^wt$|weighting|precision"
    r"|lambda",
    "note": r"notes?|comments?|remarks?|footnotes?|flags?|status|source|provisional|ref|reference"
    r"|prelim(?:inary)?|quality|observaciones|commentaires?",
    "row number": r"row|rows|id|obs|no|nr|num|number|record|serial|seq|line no|s no|unnamed 0",
    "total": r"(?:sub|grand)? ?(?:totals?|totale?s?|tot|totalt|totaal)|sum|summe?|suma|somme"
    r"|all(?! other)|overall|combined|both|coastwide|gesamt|insgesamt|ensemble"
    r"|合計|合计|総計|計|итого|всего",
    "mean": r"mean|average|avg|ave|median|geomean|moyenne|promedio",
}
_PATTERNS = {kind: re.compile(rf"(?<!\S)(?:{words})(?!\S)") for kind, words in _KINDS.items()}
# Words that fit any series, and so do not say which one is meant.
_GENERAL = re.compile(
    r"(?<!\S)(?:of|the|for|in|and|catch(?:es)?|removals|landings|index|indices|estimates?|est|value"
    r"|mean|cpue|obs|observed|total|annual|yearly|fleets?|gears?|areas?|countries|sectors|regions"
    r"|fisheries|%|per ?cent|pct)(?!\S)"
)
_OF_A_KIND = {
    "interval": rf"{_KINDS['side']}|limits?|[0-9]+",
    "side": r"limits?|9[05]|80",
    "quota": r"agreed|initial|final|adjusted|recommended|official|ices|eu|national|stock|harvest",
    "effort": r"fishing|fished|at sea|towed|sampled|size|1?0+|thousands?|kw|h|hrs?|vessels?",
    "derived": r"sum|average|avg|[0-9]+|yr|year|years|from|previous|on|last",
    "estimate": r"kg|t|per|day|hour|h|tow|hooks?|spawning|stock|survey|10+",
    "note": r"data",
    "row number": r"n",
}
_COMPASS = re.compile(r"(?<!\S)(?:[ns][ew]?|[ew]|(?:north|south|east|west|central)\w*)(?!\S)")


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """A name in lower case, without accents or punctuation, with a space between its words."""
    text = re.sub(r"\b([sc])\. ?([edv])\b", r"\1\2", name[:200], flags=re.I)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    letters = unicodedata.normalize("NFD", re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]", "", text))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+|[%±]", text.replace("+/-", "±")))


def without_unit(name: str) -> str:
    rest, unit = split_unit(name, is_name=True)
    return rest if unit and rest and unit.measures in ("weight", "length", "") else name


def subject_of(name: str) -> str:
    """What tells one series from another: "trawl" in "Trawl catch (kg)"."""
    plain = re.sub(r"[(\[][^()\[\]]*(/| per )[^()\[\]]*[)\]]", " ", without_unit(name))
    return " ".join(_GENERAL.sub(" ", words_of(plain)).split())


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    plain = re.sub(r"[(\[][^()\[\]]*(/| per )[^()\[\]]*[)\]]", " ", without_unit(name))
    words = words_of(plain)
    for kind, pattern in _PATTERNS.items():
        if pattern.search(words):
            rest = _GENERAL.sub(" ", pattern.sub(" ", words))
            if kind in _OF_A_KIND:
                rest = re.sub(rf"(?<!\S)(?:{_OF_A_KIND[kind]})(?!\S)", " ", rest)
            relative = kind in ("se", "sd") and in_percent(name)
            return Role("cv" if relative else kind, " ".join(rest.split()))
    return Role("row number" if name.strip() in ("#", "№", "N°") else "", subject_of(name))


def in_percent(name: str) -> bool:
    return bool(re.search(r"(?<!\S)(%|per ?cent(age)?|pct|pse)(?!\S)", words_of(name)))


def has_compass_point(name: str) -> bool:
    """Beside such a name, "SE" is the south-east and "N" the north."""
    return bool(_COMPASS.search(words_of(name)))


def is_summary(label: str) -> bool:
    """Whether a label, where a year or an age should be, heads a total or a mean of the others."""
    words = words_of(label)
    return any(_PATTERNS[kind].search(words) for kind in ("total", "mean")) or words in (
        *("min", "max", "minimum", "maximum", "sd", "n", "count"),
    )
