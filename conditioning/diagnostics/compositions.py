"""A fit's compositions by age, by size and by age within length, read in one form."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.tables.columns import COMBINED
from conditioning.support.arrays import Booleans, Floats, Integers

VARIABLES = ("ages", "lengths", "conditional_ages")
_USUAL = {"part": "all", "measure": "age"} | dict.fromkeys(
    ("method", "sample_id", "group", "likelihood"), ""
)


def labels_along(variable: xr.DataArray, axis: int = 0) -> pd.DataFrame:
    """A row for each place on a dimension, with the labels that the model gave it."""
    dimension = variable.dims[axis]
    columns = {
        str(name).removeprefix(f"{dimension}_"): labels.to_numpy()
        for name, labels in variable.coords.items()
        if labels.dims == (dimension,) and name != dimension
    }
    return pd.DataFrame(columns, index=range(variable.shape[axis]))


def compositions_in(fit: xr.DataTree) -> Iterator["Compositions"]:
    for name in VARIABLES:
        if "observed_data" in fit.children and name in fit["observed_data"].data_vars:
            yield Compositions(fit, name)


@dataclass(frozen=True, eq=False)
class Compositions:
    """One observed variable. Arrays are [sample, bin] unless they say otherwise."""

    fit: xr.DataTree
    name: str

    @cached_property
    def samples(self) -> pd.DataFrame:
        table = labels_along(self.fit["observed_data"].dataset[self.name])
        usual = {label: value for label, value in _USUAL.items() if label not in table}
        return table.assign(**usual, sample_size=self.counts.sum(axis=1))

    @cached_property
    def bins(self) -> pd.DataFrame:
        """Each one's sex and lower edge. A sex of "" is the one that a sample's `sexes` names."""
        table = labels_along(self.fit["observed_data"].dataset[self.name], 1)
        return table.assign(edge=table["size" if "size" in table else "age"])

    @cached_property
    def counts(self) -> Floats:
        return self.fit["observed_data"].dataset[self.name].to_numpy()

    @cached_property
    def sizes(self) -> Floats:
        """[sample, 1]"""
        return self.counts.sum(axis=1, keepdims=True)

    @cached_property
    def expected_draws(self) -> Floats:
        """Proportions [chain, draw, sample, bin]."""
        return self.fit["detail"].dataset[f"{self.name}_expected"].to_numpy()

    @cached_property
    def replicated(self) -> Floats:
        """Simulated counts [chain, draw, sample, bin]."""
        return self.fit["posterior_predictive"].dataset[self.name].to_numpy()

    @cached_property
    def observed(self) -> Floats:
        return self.counts / self.sizes

    @cached_property
    def expected(self) -> Floats:
        return self.expected_draws.mean(axis=(0, 1), dtype=float)

    @cached_property
    def present(self) -> Booleans:
        """False for a bin that a sample lacks, or has pooled with another."""
        return (self.expected > 0) | (self.counts > 0)

    @cached_property
    def effective_sizes(self) -> Floats:
        """[sample] the multinomial size that has the same variance, or NaN if none has."""
        detail, name = self.fit["detail"].dataset, f"{self.name}_effective_size"
        if name not in detail:
            return np.full(len(self.counts), np.nan)
        sizes = np.median(detail[name].to_numpy(), axis=(0, 1))
        return np.where(self.samples["likelihood"] == "logistic-normal", np.nan, sizes)

    @cached_property
    def variance(self) -> Floats:
        """Of each observed proportion. Where it has no formula, it is that of simulated ones."""
        binomial = (self.expected + 1e-12) * (1 - self.expected + 1e-12)
        variance = binomial / self.effective_sizes[:, None]
        rows = np.isnan(self.effective_sizes)
        simulated = (self.replicated[:, :, rows] / self.sizes[rows]).var(axis=(0, 1))
        variance[rows] = np.where(simulated > 0, simulated, (binomial / self.sizes)[rows])
        return variance

    @cached_property
    def residuals(self) -> Floats:
        """Pearson's."""
        return (self.observed - self.expected) / np.sqrt(self.variance)

    @property
    def has_one_step_ahead(self) -> bool:
        """A fit from before version 0.4.0 has no such residuals of compositions."""
        return "one_step_ahead" in self.fit.children and self.name in self.fit["one_step_ahead"]

    @cached_property
    def one_step_ahead(self) -> Floats:
        """Residuals, which are NaN in a bin that the earlier ones of its sample determine."""
        if not self.has_one_step_ahead:
            return np.full(self.counts.shape, np.nan)
        return self.fit["one_step_ahead"].dataset[self.name].to_numpy()

    @cached_property
    def means_ahead(self) -> Floats:
        """[sample] the one-step-ahead residual of its mean age or size."""
        if not self.has_one_step_ahead:
            return np.full(len(self.counts), np.nan)
        return self.fit["one_step_ahead"].dataset[f"{self.name}_mean"].to_numpy()

    @cached_property
    def upper_edges(self) -> Floats:
        """The start of the next bin. The last, which is open, is as wide as the one before it."""
        lower = self.bins["edge"].to_numpy(float)
        upper = np.tile(lower + 1, (len(self.counts), 1))
        for rows in self.samples.groupby(["series", "method", "measure"]).indices.values():
            columns = np.flatnonzero(self.present[rows].any(axis=0))
            edges, places = np.unique(lower[columns], return_inverse=True)
            is_sized = self.name == "lengths" and edges.size > 1
            ends = np.append(edges[1:], 2 * edges[-1] - edges[-2] if is_sized else edges[-1] + 1)
            upper[np.ix_(rows, columns)] = ends[places]
        return upper

    @cached_property
    def middles(self) -> Floats:
        """The age or size that stands for each bin. Ages are whole years."""
        whole = float(self.name != "lengths")
        return (self.bins["edge"].to_numpy(float) + self.upper_edges - whole) / 2

    def means(self, amounts: Floats) -> Floats:
        """[..., sample] the mean age or size of amounts [..., sample, bin]."""
        return np.einsum("...sb,sb->...s", amounts, self.middles) / amounts.sum(axis=-1)

    @cached_property
    def sexes(self) -> np.ndarray:
        own = self.bins["sex"].to_numpy(object)
        whole = self.samples["sexes"].to_numpy(object)[:, None]
        return np.where(own == "", np.where(whole == "", COMBINED, whole), own)

    def columns(self, rows: Integers, sex: str) -> tuple[Floats, Integers]:
        """The lower edges that these samples have for a sex, and the bins [sample, edge] or -1."""
        samples, bins = np.nonzero(self.present[rows] & (self.sexes[rows] == sex))
        edges, places = np.unique(self.bins["edge"].to_numpy(float)[bins], return_inverse=True)
        columns = np.full((len(rows), edges.size), -1)
        columns[samples, places] = bins
        return edges, columns
