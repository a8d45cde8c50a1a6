"""What the checks of operating models have in common."""

from collections.abc import Iterable, Iterator

from conditioning.data.suggestions import quoted, suggest

Fault = tuple[str, str, str]  # the key within an operating model, the message and the remedy
LIMIT_IT = "Remove it, or limit the hypothesis to other models with models = [...]."


def unknown(key: str, names: Iterable[str], known: Iterable[str], what: str) -> Iterator[Fault]:
    choices = list(known)
    for name in names:
        if name not in choices:
            yield key, f"There is no {what} {quoted(name)}.", suggest(name, choices)
