"""Whether a name reads like that of a fleet, an area or a survey.

These words only keep warnings away, so one that is missing here costs a warning and no data.
"""

import re
from collections.abc import Sequence

from conditioning.data.words.roles import has_compass_point, without_unit, words_of

_GEARS = (
    r"\w*trawl\w*|\w*line[rs]*|\w*seine\w*|\w*nets?|gill\w*|pots?|traps?|dredge\w*|jig\w*|troll\w*"
    r"|hook|rod|reel|hand|pole|baitboat|harpoon|weirs?|otter|beam|purse|creels?|trammel|dive\w*"
    r"|fixed|mobile|midwater|pelagic|demersal|ll|ps|bb|gn|hl|otb|otm|tbb|oth|hal|twl|rec|comm?"
    r"|chalut\w*|palangr\w*|filets?|senne\w*|casiers?|arrastre\w*|cerco|enmalle|nasas?|espinel"
)
_SECTORS = (
    r"commercial|recreational|sport|charter|private|shore|headboat|subsistence|tribal|treaty"
    r"|customary|artis?[ae]\w*|industri\w*|foreign|domestic|joint|research|bycatch|discard\w*"
    r"|directed|incidental|wastage|personal|illegal|iuu|un(?:reported|allocated|known)|others?"
    r"|misc\w*|otr[oa]s|autres|inshore|offshore|coastal|small|large|freezer|bait|rejets|descartes"
    r"|hire|party|guided|unguided"
    r"|catch(?:es)?|landings|removals|landed|retained|fishery|fisheries|fleet|flot[at]e?"
)
_SURVEYS = (
    r"surveys?|index|[clnw]pue|acousti\w*|acustic\w*|aerial|eggs?|larva\w*|video|logbooks?|rv"
    r"|logs|per"
    r"|observers?|sentinel|triennial|spring|summer|autumn|fall|winter|juveniles?|adults?|biomass"
    r"|recruit\w*|abundance|campa[gn]n?[ae]|crucero|releve|[a-z]*(?:bts|gfs)|bits|[a-z]{1,2}fsc"
    r"|nmfs|dfo|iphc|fiss|evhoe|medits|seamap|mrip"
)
_PLACES = (
    r"div\w*|gulf|bay|banks?|sea|shelf|slope|islands?|atlantic|pacific|indian"
    r"|belgium|denmark|faroes?|france|germany|greenland|iceland|ireland|netherlands|norway|poland"
    r"|portugal|russia|ussr|spain|sweden|scotland|england|italy|uk|eu|usa?|canada|mexico|brazil"
    r"|chile|peru|argentina|japan|korea|china|taiwan|taipei|indonesia|australia|morocco"
    r"|estonia|latvia|lithuania|finland|greece|croatia|malta|cyprus|turkey|tunisia|algeria|libya"
    r"|senegal|ghana|namibia|africa|mauritania|angola|seychelles|maldives|india|lanka|iran|oman"
    r"|thailand|vietnam|philippines|zealand|fiji|ecuador|venezuela|panama|cuba|uruguay|wales|isle"
    r"|jpn|twn|tai|kor|chn|esp|spa|por|prt|fra|bra|can|nor|aus|alaska|washington|oregon|california"
)
_FAMILIAR = re.compile("|".join((_GEARS, _SECTORS, _SURVEYS, _PLACES)))


def _words(name: str) -> list[str]:
    """Without numbers, and without the letters of a code such as 3Ps."""
    words = words_of(without_unit(name)).split()
    shortest = 3 if any(map(str.isdecimal, words)) else 2
    return [word for word in words if not word.isdecimal() and len(word) >= shortest]


def _is_known(word: str) -> bool:
    return bool(_FAMILIAR.fullmatch(word)) or has_compass_point(word)


def is_plain(name: str) -> bool:
    """Whether every word of it is known."""
    return all(_is_known(word) or word in ("area", "zone", "region") for word in _words(name))


def is_familiar(name: str, others: Sequence[str]) -> bool:
    """Whether a word of it is known, besides those that repeat another series' whole name."""
    words = set(_words(name))
    repeated = {word for other in others if {*_words(other)} < words for word in _words(other)}
    return is_plain(name) or any(map(_is_known, words - repeated))


def stands_out(name: str, others: Sequence[str]) -> bool:
    """Whether it is an unknown name among known ones, or a word among codes."""
    codes = [other.isupper() and len(other) > 2 for other in others]
    if is_familiar(name, others) or (name.isupper() and len(name) > 2 and any(codes)):
        return False
    usual = [code or is_familiar(other, ()) for other, code in zip(others, codes, strict=True)]
    return 2 * sum(usual) > len(usual) or any(name.startswith(f"{other} ") for other in others)


def is_the_odd_one(name: str, others: Sequence[str]) -> bool:
    """Whether three names or more are all made of known words, and this one has none."""
    worded = all(_words(other) and is_familiar(other, ()) for other in others)
    return len(others) > 2 and worded and not (_words(name) and is_familiar(name, others))
