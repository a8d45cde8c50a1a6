"""One gradient of the age-structured model, beside TMB."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.baselines.assessment_inputs import model_data, positions
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, agreement, duration, faster, processor_seconds
from conditioning.engine.interpreter import run_backward, run_forward
from conditioning.engine.opcodes import KERNEL
from conditioning.engine.tape import Tape
from conditioning.support.arrays import Floats

ROUNDS = 3  # in which the two sides take turns


def gradient(bench: Bench) -> Iterator[Figure]:
    density, points = bench.density, bench.points
    where = positions(bench.structure, density.labels)
    order = np.concatenate([places.ravel() for places in where.values()])
    start = {name: points[0][places] for name, places in where.items()}
    data = model_data(bench.structure)
    inputs = {"data": data, "parameters": start, "points": points[:, order]}
    rounds, adjoint = [], np.zeros(density.tape.memory.size)
    for _ in range(ROUNDS):
        theirs = bench.template.run(inputs)
        ours = processor_seconds(lambda: density.value_and_gradient(points[0]), calls=5000)
        kernels = processor_seconds(partial(_kernels_alone, density.tape, adjoint), calls=2000)
        rounds.append((ours, kernels, theirs["seconds"][0]))
    values, gradients = map(np.array, zip(*map(density.value_and_gradient, points), strict=True))
    yield agreement("Log densities, with TMB's", values, -theirs["values"], 1e-9)
    yield agreement("Gradients", gradients[:, order].ravel(), -theirs["gradients"], 1e-7)
    ours, kernels, beside = np.median(rounds, axis=0)
    yield faster(f"Gradient of {density.size} parameters, TMB", ours, beside, 10)
    measured = f"{duration(kernels)}: {beside / kernels:.3g} times faster"
    yield Figure("Its curves, dynamics and ages, with no priors, indices or copying", measured)


def _kernels_alone(tape: Tape, adjoint: Floats) -> None:
    """What a gradient would cost if the tape's own instructions were free."""
    instructions, *others = tape.program
    program = instructions[instructions[:, 0] == KERNEL], *others, tape.memory
    run_forward(*program)
    run_backward(*program, adjoint)
