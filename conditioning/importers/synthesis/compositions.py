"""Age compositions, with Stock Synthesis's pooling, sample sizes and ageing error."""

from collections import defaultdict

import numpy as np
from scipy.special import ndtr

from conditioning.importers.draft import Table, year_list
from conditioning.importers.priors import exponential
from conditioning.importers.synthesis.data_file import CompositionOptions, DataFile
from conditioning.importers.synthesis.indices import fitted_rows
from conditioning.importers.synthesis.translation import Translation
from conditioning.support.arrays import Floats

_YEAR, _MONTH, _, _SEX, _, _AGEING, _SHORTEST, _LONGEST, _SIZE, _VALUES = range(10)
_COMBINED, _BOTH = 0, 3
_NEGLIGIBLE = 1e-9
_THIN_TAIL = 0.02

Key = tuple[int, int]  # year and ageing-error definition
Range = tuple[int, int]  # first and last bin


def add_compositions(source: Translation, fleet: int) -> tuple[Table, list[float]]:
    """The fleet's settings for its compositions, and their months."""
    data, control, name = source.data, source.control.fleets[fleet], source.names[fleet]
    rows = _usable_rows(source, fleet)
    if not len(rows) or not _is_readable(source, rows):
        return {}, []
    sizes = np.maximum(
        rows[:, _SIZE] * control.sample_multiplier, data.fleets[fleet].ages.least_sample
    )
    groups = defaultdict(list)
    for row, size in zip(rows, sizes * control.age_weight, strict=True):
        by_sex = data.sexes == 2 and row[_SEX] == _BOTH
        values = row[_VALUES:].reshape(data.sexes, -1)[: 1 + by_sex]
        groups[int(row[_YEAR]), int(row[_AGEING])].append(size * values / values.sum())
    counts = {key: _summed(source, name, key[0], samples) for key, samples in groups.items()}
    for key, kept in _kept_bins(source, data.fleets[fleet].ages, counts).items():
        _add_composition(source, name, *key, counts[key], kept)
    if (factor := control.sample_multiplier * control.age_weight) != 1:
        text = f"Its sample sizes include the control file's multiplier and lambda, {factor:g}."
        source.draft.note("converted", name, text)
    if data.fleets[fleet].ages.sexes_pooled_to_bin > 0 and (rows[:, _SEX] == _BOTH).any():
        source.draft.note("left out", name, "The pooling of sexes in the youngest age bins.")
    return {"ages": _likelihood(source, fleet, sizes.mean())}, list(rows[:, _MONTH])


def _usable_rows(source: Translation, fleet: int) -> Floats:
    data, control = source.data, source.control.fleets[fleet]
    rows = fitted_rows(source, data.ages, fleet, "age compositions")
    bins = len(data.age_bins)
    for test, reason in (
        (lambda row: control.age_weight * control.sample_multiplier <= 0, "have no weight"),
        (lambda row: not _of_all_lengths(data, row), "are conditional on length"),
        (lambda row: data.sexes == 2 and row[_SEX] in (1, 2), "are of one sex"),
        (lambda row: row[_SIZE] <= 0, "have no sample size"),
        (lambda row: not row[_VALUES:][: None if row[_SEX] else bins].any(), "are empty"),
    ):
        lost = np.array([test(row) for row in rows], dtype=bool)
        if lost.any():
            text = (
                f"{lost.sum()} age compositions in {year_list(rows[lost, _YEAR])}, which {reason}."
            )
            source.draft.note("left out", source.names[fleet], text)
            if "length" in reason or "sex" in reason:
                source.draft.limits.append(f"The import left out ages that {reason}.")
                source.draft.left_out.append(f"ages that {reason}")
        rows = rows[~lost]
    return rows


def _of_all_lengths(data: DataFile, row: Floats) -> bool:
    edges = data.data_length_edges if data.length_reference == 2 else data.length_edges
    first, last = (
        (edges[0], edges[-1]) if data.length_reference == 3 and len(edges) else (1, len(edges))
    )
    return row[_SHORTEST] <= first and (row[_LONGEST] <= 0 or row[_LONGEST] >= last)


def _is_readable(source: Translation, rows: Floats) -> bool:
    data, bins = source.data, source.data.age_bins
    faults = {
        "The age bins are not consecutive ages of the model.": not (
            len(bins) > 1
            and (np.diff(bins) == 1).all()
            and set(bins) <= set(range(data.oldest + 1))
        ),
        "A composition's ageing-error definition does not exist.": not (
            np.isin(rows[:, _AGEING], range(1, len(data.ageing) + 1)).all()
        ),
        "A composition's sex code is not 0 to 3.": not np.isin(rows[:, _SEX], range(4)).all(),
        "A composition has a negative value.": (rows[:, _VALUES:] < 0).any(),
    }
    for message in (message for message, found in faults.items() if found):
        source.draft.refuse(data.file, "age compositions", message, "Correct it and import again.")
    return not any(faults.values())


def _pooled_range(proportions: Floats, options: CompositionOptions) -> Range:
    """The first and last bin that Stock Synthesis keeps for either sex, as it compresses tails."""
    bins = proportions.shape[1]
    firsts, lasts = [], []
    for values in proportions[proportions.any(axis=1)]:
        rising = np.flatnonzero(np.cumsum(values) > options.tail)
        falling = np.flatnonzero(np.cumsum(values[::-1])[::-1] > options.tail)
        whole = np.count_nonzero(values) < 2 or not len(rising) or not len(falling)
        firsts.append(0 if whole else rising[0])
        lasts.append(bins - 1 if whole else falling[-1])
    last = max(min(max(lasts, default=1), bins - 1 - max(options.pooled_bins, 0)), 1)
    return min([*firsts, last - 1]), last


def _kept_bins(
    source: Translation, options: CompositionOptions, counts: dict[Key, Floats]
) -> dict[Key, Range]:
    """A thin tail is kept as far as any year's of the same method. A thick one is a plus group."""
    shares = {key: values / values.sum() for key, values in counts.items()}
    own = {key: _pooled_range(values, options) for key, values in shares.items()}
    kept = {}
    for key, (first, last) in own.items():
        firsts, lasts = zip(*(own[other] for other in own if other[1] == key[1]), strict=True)
        kept[key] = (
            min(firsts) if shares[key][:, : first + 1].sum() < _THIN_TAIL else first,
            max(lasts) if shares[key][:, last:].sum() < _THIN_TAIL else last,
        )
    if set(own.values()) != {(0, len(source.data.age_bins) - 1)}:
        text = (
            "Tails are compressed, so zeros past a plus group are not observations. Both sexes "
            f"keep the same ages, and a tail under {_THIN_TAIL:.0%} keeps as many as other years."
        )
        source.draft.note("approximated", "Age compositions", text)
    return kept


def _summed(source: Translation, name: str, year: int, samples: list[Floats]) -> Floats:
    if len({len(sample) for sample in samples}) > 1:
        text = f"Its samples for {year} are summed over sex, as only some are by sex."
        source.draft.note("approximated", name, text)
        samples = [sample.sum(axis=0, keepdims=True) for sample in samples]
    elif len(samples) > 1:
        source.draft.note("converted", name, "Age samples of the same year are summed.")
    return np.sum(samples, axis=0)


def _add_composition(
    source: Translation, name: str, year: int, ageing: int, counts: Floats, kept: Range
) -> None:
    size, (first, last) = counts.sum(), kept
    pooled = np.add.reduceat(counts / size, [0, *range(first + 1, last + 1)], axis=1)
    sexes = ("female", "male") if len(counts) == 2 else ("combined",)
    for sex, values in zip(sexes, pooled, strict=True):
        for age, value in zip(source.data.age_bins[first : last + 1], values, strict=True):
            cells = {"sex": sex, "age": int(age), "value": value, "sample_size": size}
            source.draft.add("ages", series=name, method=f"ageing-{ageing}", year=year, **cells)


def _likelihood(source: Translation, fleet: int, typical_size: float) -> Table:
    options, line = source.data.fleets[fleet].ages, source.control.fleets[fleet].log_dispersion
    settings: Table = {"likelihood": "multinomial", "added_proportion": options.added or None}
    if line is None:
        return settings
    subject, scale = f"{source.names[fleet]} dispersion", exponential()
    if options.likelihood == 2:
        scale = exponential(1 / typical_size)
        text = "Concentration is in proportion to sample size, and agrees at the mean size."
        source.draft.note("approximated", subject, text)
    if sum(control.log_dispersion is line for control in source.control.fleets) > 1:
        source.draft.note("approximated", subject, "It is not shared with other fleets.")
    dispersion = source.parameter(line, subject, scale)
    return settings | {"likelihood": "dirichlet-multinomial", "dispersion": dispersion}


def _ageing_matrix(means: Floats, sds: Floats) -> Floats:
    """[true age, read age]. A reading is normal, and is rounded down to a whole age."""
    ages = np.arange(len(means))
    means = np.where(means < 0, ages + 0.5, means)
    below = ndtr((ages[1:] - means[:, None]) / np.maximum(sds, 1e-9)[:, None])
    return np.diff(below, prepend=0, append=1)


def add_ageing_error(source: Translation) -> None:
    used = {row["method"] for row in source.draft.rows.get("ages", [])}
    for number, (means, sds) in enumerate(source.data.ageing, start=1):
        if (method := f"ageing-{number}") in used:
            matrix = _ageing_matrix(means, sds)
            for true, read in np.argwhere(matrix > _NEGLIGIBLE):
                cells = {"true_age": true, "read_age": read, "value": matrix[true, read]}
                source.draft.add("ageing_error", method=method, **cells)
