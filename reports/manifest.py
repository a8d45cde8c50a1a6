"""What `manifest.json` holds. It is part of the saved format: add keys, and change none.

A key that is not required is missing until the step that writes it has run, or from the results of
an earlier release.
"""

from typing import Any, NotRequired, Required, TypedDict

MANIFEST = "manifest.json"


class _Fitted(TypedDict):
    kind: str
    file: str
    fingerprint: str
    quick: bool
    converged: bool
    advice: str  # what to do about failed convergence checks


class FitEntry(_Fitted):
    model: str
    area: str
    seed: int
    attempts: int
    warnings: list[str]
    revision: NotRequired[int]
    choices: NotRequired[dict[str, Any]]  # what the model chose from the data, by key


class ExperimentEntry(_Fitted):
    name: str
    warning: str


class StageRecord(TypedDict, total=False):
    fingerprint: str  # equal while the stage need not be made again
    sections: list[str]  # of the study that it rests on
    basis: str  # a hash of those, the data and the fits; the stage is removed when it changes
    files_read: list[Any]  # by a user's own code
    warnings: list[str]
    converged: bool
    quick: bool
    revision: int  # of the calculations


class Manifest(TypedDict, total=False):
    program: Required[str]
    format_version: Required[int]
    stages: Required[dict[str, StageRecord]]
    files: Required[dict[str, list[str]]]  # what Setline wrote, by stage
    checksums: dict[str, str]  # by file
    fits: list[FitEntry]
    experiments: list[ExperimentEntry]
    settings: dict[str, Any]  # the study's, with defaults filled in
    study_hash: str
    data_hashes: dict[str, str]
    seed: int
    versions: dict[str, str]
    warnings: list[str]
    quick: bool
    converged: bool
    previous: str  # the past assessment that the bridge starts from
    archived: bool
    operating_models: dict[str, dict[str, Any]]  # kept here once the trajectories are gone
