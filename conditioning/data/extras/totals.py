"""Finding the series that add up others, by their numbers as well as their names."""

from collections.abc import Iterator, Set
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from conditioning.data import limits
from conditioning.data.extras.series import IGNORE, KEEP
from conditioning.data.findings import Findings, at_row
from conditioning.data.suggestions import listed, quoted, spans
from conditioning.data.tables.record import Table
from conditioning.data.words.roles import role_of, without_unit
from conditioning.support.arrays import Floats

_BY_CHANCE = 1e-4  # the most that a match without a name may owe to luck
_ANY_SET_OF = 10  # series; among more, only neighbours are tried as the parts of a subtotal
_ROUNDING = 0.005  # of a total given to three figures


class _Match(NamedTuple):
    parts: list[int]
    how: str  # "sum" or "mean"
    sure: bool  # by the numbers alone


def without_totals(
    frame: pd.DataFrame, table: Table, known: Set[str], findings: Findings
) -> pd.DataFrame:
    """`known` names are data, whatever they look like."""
    for column in table.summed:
        if 1 < frame[column].nunique() <= limits.SERIES:
            frame = _without(frame, table, column, known, findings)
    return frame


def _without(
    frame: pd.DataFrame, table: Table, column: str, known: Set[str], findings: Findings
) -> pd.DataFrame:
    measure = table.measure
    keys = [key for key in table.keys if key != column]
    if (table.holds, column) == ("catches", "area"):  # a total of areas need not be split by fleet
        keys = ["year"]
    lines = frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    codes, labels = pd.factorize(frame[column])
    names, given = list(labels), frame[measure].notna().to_numpy()
    if (lines.max() + 1) * len(names) > limits.CELLS:
        return frame
    values, present = np.zeros((2, lines.max() + 1, len(names)))
    np.add.at(values, (lines[given], codes[given]), frame[measure].to_numpy()[given])
    present[lines[given], codes[given]] = 1
    steps = np.array([_step(frame[codes == at], measure) for at in range(len(names))])
    roles = [role_of(name) for name in names]
    totals: list[int] = []
    gone = np.zeros(len(frame), dtype=bool)
    # Subtotals are smaller than the totals above them, and so are found first.
    for at in sorted(
        range(len(names)), key=lambda at: (values[:, at].sum(), roles[at].kind == "total")
    ):
        others = [other for other in range(len(names)) if other != at and other not in totals]
        beside = (present[:, at] > 0) & present[:, others].any(axis=1)
        kind = roles[at].kind if roles[at].kind in ("total", "mean") else ""
        if names[at] in known or not beside.any():
            continue
        own, parts = values[beside, at], values[beside][:, others]
        counts = present[beside][:, others]
        # "Total landings" beside "Total discards" is a fleet like the other.
        if kind and all(roles[other].kind == kind for other in others) and len(others) < 2:
            kind = kind * (not roles[at].subject and bool(roles[others[0]].subject))
        copied = [
            other for other in others if without_unit(names[other]) == without_unit(names[at])
        ]
        kind = kind or "total" * bool(
            copied
            and copied[0] < at
            and not _misses(own, values[beside][:, copied[:1]], steps[at], steps[copied[:1]]).any()
        )
        match = _match(own, parts, counts, steps[at], steps[others], kind)
        row = next(frame[codes == at].itertuples())
        what = f"The {column} {quoted(names[at])}"
        alone = (present[:, at] > 0) & ~beside
        if match is None:
            bare = bool(kind) and not roles[at].subject
            missed = _misses(own, parts, steps[at], steps[others])
            years = frame.loc[(codes == at) & np.isin(lines, np.flatnonzero(beside)[missed])].get(
                "year"
            )
            where = "" if years is None else f" in {spans(years)}"
            nearly = missed.mean() <= 0.25 and _is_telling(
                own[~missed], parts[~missed], steps[at], 1
            )
            plain = (
                bare
                and kind == "total"
                and table.holds in ("catches", "counts")
                and (column != "area" or row.wide)
            )
            large = np.median(own - 0.8 * parts.sum(axis=1)) >= 0 or not any(
                char.isspace() for char in names[at].strip()
            )
            if nearly or (plain and large and (len(others) > 1 or " " not in names[at])):
                message = (
                    f"{what} looks like a total, and differs from the sum of the others{where}."
                )
                findings.problems.append(
                    at_row(row, message, f"Correct the figures. {IGNORE} {KEEP}")
                )
            elif (
                kind
                and not all(roles[other].kind == kind for other in others)
                and (bare or (kind == "total" and table.holds != "indices"))
            ):
                message = f"{what} may be a {kind} of others, and was read as data."
                findings.warnings.append(at_row(row, message, f"{IGNORE} {KEEP}"))
            continue
        shown = listed(quoted(names[others[part]]) for part in match.parts)
        if (kind or match.sure) and not (
            column == "area" and table.holds == "catches" and alone.any()
        ):
            totals.append(at)
            gone |= (codes == at) & ~alone[lines]
            message = f"{what} is the {match.how} of {shown}, and was left out as a total."
            findings.warnings.append(at_row(row, message, KEEP))
        else:
            message = f"{what} equals the {match.how} of {shown}, and was read as data."
            findings.warnings.append(at_row(row, message, f"{IGNORE} {KEEP}"))
    return frame[~gone]


def _step(rows: pd.DataFrame, measure: str) -> float:
    """What a series was rounded to: the largest power of ten that divides all its numbers."""
    scale = rows["scale"].max()
    written = (rows[measure] / rows["scale"]).dropna().to_numpy()
    for power in range(3, -7, -1):
        multiples = written / 10.0**power
        if written.any() and np.allclose(multiples, multiples.round(), rtol=1e-12, atol=1e-7):
            return float(10.0**power * scale)
    return 0.0


def _slack(total: Floats, step: float, steps: Floats) -> Floats:
    """How far rounding can put a total from its parts. Round numbers are not always rounded."""
    rounding = (step + np.minimum(steps, step or np.inf).sum()) / 2
    return np.asarray(
        np.maximum(np.minimum(rounding, 0.1 * total + min(step, 1)), _ROUNDING * total) + 1e-12
    )


def _misses(total: Floats, parts: Floats, step: float, steps: Floats) -> np.ndarray:
    coarse = np.minimum(steps.sum() / 2, 0.02 * total)  # parts rounded more than their total
    return np.asarray(
        abs(parts.sum(axis=1) - total) > np.maximum(_slack(total, step, steps), coarse)
    )


def _match(
    total: Floats, parts: Floats, counts: Floats, step: float, steps: Floats, kind: str
) -> _Match | None:
    if not total.any():
        return None
    mean = parts.sum(axis=1) / counts.sum(axis=1)
    everything = list(range(parts.shape[1]))
    if kind and len(everything) > 1 and (abs(mean - total) <= _slack(total, step, steps[:1])).all():
        return _Match(everything, "mean", False)
    room = total + np.maximum(_slack(total, step, steps), 0.02 * total)
    fitting = [at for at in everything if parts[:, at].any() and (parts[:, at] <= room).all()]
    sums, allowed = parts.sum(axis=0).tolist(), (room - total).sum()
    target = total.sum()
    for tried, chosen in enumerate(_sets(fitting), start=1):
        if abs(sum(sums[at] for at in chosen) - target) > allowed or (len(chosen) < 2 and not kind):
            continue
        own = parts[:, chosen]
        if _misses(total, own, step, steps[chosen]).any():
            continue
        if kind:
            return _Match(chosen, "sum", False)
        if _is_telling(total, own, step, tried):
            # Fleets split by fixed shares of 50%, 30% and 20% also make such a sum.
            shares = own[total > 0] / total[total > 0, None]
            rounding = 2 * (step + steps[chosen].min()) / total[total > 0].min()
            fixed = np.ptp(shares, axis=0).max() <= min(0.02, rounding + 1e-9)
            return _Match(chosen, "sum", not fixed)
    return None


def _sets(fitting: list[int]) -> Iterator[list[int]]:
    for size in range(len(fitting), 0, -1):
        if len(fitting) <= _ANY_SET_OF:
            yield from map(list, combinations(fitting, size))
        elif size == len(fitting) or size <= 2 * _ANY_SET_OF:
            yield from (fitting[at : at + size] for at in range(len(fitting) - size + 1))


def _is_telling(total: Floats, parts: Floats, step: float, tried: int) -> bool:
    """Whether the match is too close to be luck, or to be two like fleets beside a small one."""
    rows = np.unique(np.column_stack([total, parts]), axis=0)
    rows = rows[rows[:, 0] > 0]
    if len(np.unique(rows[:, 0])) < 3:
        return False
    added = rows[:, 1:].sum(axis=1)
    lesser = added - rows[:, 1:].max(axis=1)
    width = max(2 * abs(added - rows[:, 0]).max(), min(step, 1), 1e-9 * added.max())
    chances = width / np.maximum(lesser, width)
    return bool(np.log(chances).sum() + np.log(tried) < np.log(_BY_CHANCE))
