"""Choosing among procedures: the frontier, regret, the value of information, and rankings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from closedloop.performance.catalogue import ALWAYS_REPORTED, Measure, better
from closedloop.performance.outcomes import Hypothesis, Outcomes
from closedloop.performance.rows import Rows
from closedloop.performance.settings import WEIGHTED
from closedloop.performance.uncertainty import Estimate
from conditioning.support.arrays import Booleans, Floats


@dataclass(frozen=True)
class Choice:
    """Tables over the candidate procedures, for the metrics that have a better direction."""

    outcomes: Outcomes
    candidates: Sequence[str]

    def frontier(self, goal: str) -> pd.DataFrame:
        """The goal over each of its windows, against every other metric and window."""
        rows = Rows(
            *("operating_model", "procedure", "area", "goal", "goal_window", "goal_value"),
            *("metric", "window", "value", "on_frontier"),
        )
        signs = dict(self._directed())
        for model, weights in self.outcomes.weightings.items():
            values = {measure: self._estimate(measure, weights).value for measure in signs}
            for first in (measure for measure in signs if measure.metric == goal):
                for second in (measure for measure in signs if measure.metric != goal):
                    gains = [signs[measure] * values[measure] for measure in (first, second)]
                    rows.add(
                        self._axes,
                        operating_model=model,
                        goal=goal,
                        goal_window=first.labels["window"],
                        goal_value=values[first],
                        value=values[second],
                        on_frontier=undominated(np.array(gains)),
                        **second.labels,
                    )
        return rows.frame("operating_model", "area")

    def regret(self) -> dict[str, pd.DataFrame]:
        """What each procedure loses beside the best for each hypothesis, and on average.

        The least average loss is what knowing the true hypothesis would be worth.
        """
        ending = ("area", "metric", "window")
        regret = Rows("operating_model", "procedure", *ending, "value", "mcse")
        information = Rows(*ending, "best_procedure", "minimax_procedure", "value", "mcse")
        error = self.outcomes.design.standard_error
        for measure, sign in self._directed():
            losses = self._losses(measure, sign)
            for model, loss in losses.items():
                cells = {"value": loss.value, "mcse": error(loss)}
                regret.add(self._axes, operating_model=model, **measure.labels, **cells)
            expected = losses[WEIGHTED]
            reference = [one.name for one in self.outcomes.hypotheses if one.reference]
            worst = np.array([losses[model].value for model in reference]).max(axis=0)
            least = _least(expected)
            information.add(
                {"area": self.outcomes.areas},
                best_procedure=self._name_least(expected.value),
                minimax_procedure=self._name_least(worst),
                value=least.value,
                mcse=error(least),
                **measure.labels,
            )
        return {
            "regret": regret.frame("operating_model", "procedure", "area"),
            "information": information.frame("area"),
        }

    def rankings(self, model_weights: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        """Under the study's weights, each alternative, and each assessment on its own."""
        rows = Rows("weights", "procedure", "area", "metric", "window", "value", "mcse", "rank")
        hypotheses = self.outcomes.hypotheses
        models = dict.fromkeys(one.model for one in hypotheses if one.reference and one.model)
        alone = {f"only {model}": {model: 1.0} for model in models if len(models) > 1}
        schemes = {"study": self.outcomes.weightings[WEIGHTED]}
        for name, weights in {**model_weights, **alone}.items():
            if (shared := share_out(hypotheses, weights)).any():
                # Stated stocks have no assessment to reweight, so they keep the study's weights.
                stated = (
                    schemes["study"] * [not one.model for one in hypotheses] * (name not in alone)
                )
                schemes[name] = stated + shared * (1 - stated.sum())
        for name, scheme in schemes.items():
            for measure, sign in self._directed():
                found = self._estimate(measure, scheme)
                gain = sign * found.value
                rank = np.where(np.isnan(gain), np.nan, 1 + (gain > gain[:, None]).sum(axis=1))
                cells = {"value": found.value, "mcse": self.outcomes.design.standard_error(found)}
                rows.add(self._axes, weights=name, rank=rank, **measure.labels, **cells)
        return rows.frame("weights", "area").astype({"rank": "Int64"})

    @property
    def _axes(self) -> dict[str, Sequence[str]]:
        return {"procedure": self.candidates, "area": self.outcomes.areas}

    def _directed(self) -> Iterator[tuple[Measure, float]]:
        for measure in self.outcomes.values:
            direction = better(self.outcomes.metrics[measure.metric])
            if direction and measure.metric not in ALWAYS_REPORTED:
                yield measure, 1.0 if direction == "higher" else -1.0

    def _estimate(self, measure: Measure, weights: Floats) -> Estimate:
        positions = [self.outcomes.procedures.index(name) for name in self.candidates]
        return self.outcomes.estimate(measure, weights)[positions]

    def _losses(self, measure: Measure, sign: float) -> dict[str, Estimate]:
        losses, terms = {}, []
        weightings = self.outcomes.weightings
        for one, weight in zip(self.outcomes.hypotheses, weightings[WEIGHTED], strict=True):
            cost = self._estimate(measure, weightings[one.name]) * -sign
            losses[one.name] = cost - _least(cost)
            terms += [losses[one.name] * weight] if weight else []
        return {**losses, WEIGHTED: sum(terms[1:], terms[0])}

    def _name_least(self, values: Floats) -> np.ndarray:
        names = np.array(self.candidates)[values.argmin(axis=0)]
        return np.where(np.isnan(values).any(axis=0), "", names)


def _least(estimate: Estimate) -> Estimate:
    """In each area, over procedures."""
    return estimate[estimate.value.argmin(axis=0), np.arange(estimate.value.shape[1])]


def undominated(gains: Floats) -> Booleans:
    """Of gains [metric, procedure, area]: no rival is as good on all and better on one."""
    own, rival = gains[:, :, None], gains[:, None]
    beaten = ((rival >= own).all(axis=0) & (rival > own).any(axis=0)).any(axis=1)
    return ~beaten & ~np.isnan(gains).any(axis=0)


def share_out(hypotheses: Sequence[Hypothesis], model_weights: Mapping[str, float]) -> Floats:
    """Split each assessment's weight among its reference operating models, as the study does."""
    weights = np.zeros(len(hypotheses))
    for model, weight in model_weights.items():
        members = np.array([one.model == model and one.reference for one in hypotheses])
        shares = members * [one.weight if one.share is None else one.share for one in hypotheses]
        shares = shares if shares.any() else members
        weights += weight * shares / (shares.sum() or 1)
    return weights / (weights.sum() or 1)
