"""Turns recorded instructions into fewer that give the same results."""

from dataclasses import replace

import numpy as np

from conditioning.engine import opcodes as op
from conditioning.engine.recorder import Instruction, Recorder
from conditioning.support.arrays import Integers


def schedule(recorder: Recorder, wanted: list[Integers]) -> list[Instruction]:
    return _without_copies(recorder, _merged(recorder, _needed(recorder, wanted)), wanted)


def _needed(recorder: Recorder, wanted: list[Integers]) -> list[Instruction]:
    """The instructions, cut down to the elements that the outputs depend on."""
    live = np.zeros(recorder.size, dtype=bool)
    for array in wanted:
        live[array[array >= 0]] = True
    needed = []
    for step in reversed(recorder.instructions):
        keep = live[step.results]
        if not keep.any():
            continue
        if step.groups is not None:
            terms = keep[step.groups]
            groups = (np.cumsum(keep) - 1)[step.groups[terms]]
            step = Instruction(step.code, step.results[keep], step.operands[:, terms], groups)
        elif not step.whole:
            step = replace(step, results=step.results[keep], operands=step.operands[:, keep])
        live[step.operands[step.operands >= 0]] = True
        needed.append(step)
    return needed[::-1]


def _merged(recorder: Recorder, steps: list[Instruction]) -> list[Instruction]:
    """Elementwise instructions of one kind become one, if they are equally far from the inputs.

    Most of a model's instructions are its priors' scalars, and starting one costs most of its time.
    """
    depth = np.zeros(recorder.size, dtype=np.int64)
    batches: dict[tuple[int, int, int], list[Instruction]] = {}
    for place, step in enumerate(steps):
        level = 1 + int(depth[step.operands[step.operands >= 0]].max(initial=0))
        depth[step.results] = level
        alone = step.whole or step.groups is not None
        batches.setdefault((level, step.code, place if alone else -1), []).append(step)
    return [
        replace(
            batch[0],
            results=np.concatenate([step.results for step in batch]),
            operands=np.concatenate([step.operands for step in batch], axis=1),
        )
        for _, batch in sorted(batches.items())
    ]


def _without_copies(
    recorder: Recorder, steps: list[Instruction], wanted: list[Integers]
) -> list[Instruction]:
    """A kernel reads its inputs where they lie, if they are in a row and it is their last reader.

    Their adjoints are then still zero when its turn comes, as it requires.
    """
    order = np.concatenate([np.arange(recorder.inputs), *(step.results for step in steps)])
    position, last_reader = np.zeros((2, recorder.size), dtype=np.int64)
    position[order] = np.arange(order.size)
    for place, step in enumerate(steps):
        last_reader[step.operands[step.operands >= 0]] = place
    for array in wanted:
        last_reader[array[array >= 0]] = len(steps)
    kept = dict(enumerate(steps))
    for place, step in enumerate(steps):
        slots = step.operands[0]
        if step.code != op.COPY or (slots < 0).any() or (last_reader[slots] != place).any():
            continue
        if (np.diff(position[slots]) == 1).all():
            kernel = int(last_reader[step.results[0]])
            kept[kernel] = replace(steps[kernel], operands=step.operands)
            del kept[place]
    return list(kept.values())
