"""A fit's arrays that are kept for only some draws."""

from conditioning.models.kinds import build_model
from conditioning.models.replay import replay_named
from conditioning.settings.choices import as_fitted


def details(fit, data, settings, draws, names):
    return replay_named(build_model(data, as_fitted(settings, fit)), fit, draws, names)
