"""Stock Synthesis's selectivity patterns as Setline's curves."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from conditioning.importers.draft import Table
from conditioning.importers.priors import SAME, Scale, exponential
from conditioning.importers.synthesis.control_fleets import Pattern
from conditioning.importers.synthesis.parameters import Line
from conditioning.importers.synthesis.translation import Translation
from conditioning.importers.synthesis.variation import Term
from conditioning.support.arrays import Floats

_WIDTH = exponential(0.5**0.5, 0.5)  # the line holds the log of twice the variance
_WIDTH_RATIO = exponential(1.0, 0.5)
_UNUSED = -999  # this and lower values are switches


@dataclass
class Shape:
    """A curve of the study file being built from one pattern."""

    source: Translation
    subject: str
    pattern: Pattern
    informed: bool  # by age compositions; if not, its parameters are fixed
    settings: Table = field(default_factory=dict)
    terms: list[Term] = field(default_factory=list)

    def value(
        self, line: Line, name: str, scale: Scale = SAME, lowest: float = -np.inf
    ) -> float | Table:
        if line.estimated and not self.informed:
            text = f"No age compositions inform it, so it is fixed at {self.source.values_from}."
            self.source.draft.note("approximated", self.subject, text)
            line = replace(line, phase=-1)
        return self.source.parameter(line, f"{self.subject} {name}", scale, lowest)

    def put(self, name: str, line: Line, scale: Scale = SAME, lowest: float = -np.inf) -> None:
        self.settings[name] = self.value(line, name, scale, lowest)
        self.terms.append(Term(name, line, scale))

    def offset(self, name: str, line: Line, scale: Scale = SAME, lowest: float = -np.inf) -> None:
        if line.estimated or line.varies or line.value != (name == "scale"):
            sex = "male" if self.pattern.sex_option == 3 else "female"
            self.settings.setdefault(sex, {})[name] = self.value(
                line, f"{sex} {name}", scale, lowest
            )
            self.terms.append(Term(f"{sex}_{name}", line, scale))

    def note(self, text: str) -> None:
        self.source.draft.note("approximated", self.subject, text)

    @property
    def has_offsets(self) -> bool:
        return self.pattern.sex_option in (3, 4) and self.source.data.sexes == 2


def logistic(shape: Shape) -> None:
    midpoint, width = shape.pattern.lines
    if width.value < 0:
        message = f"{shape.subject} has a negative width, so it falls. Setline's logistic rises."
        shape.source.refuse(width, message, "Use a double-normal pattern.")
    shape.settings["kind"] = "logistic"
    shape.put("midpoint", midpoint)
    shape.put("width", width, lowest=0)
    if shape.has_offsets:
        shift, wider, scale = shape.pattern.offsets
        shape.offset("midpoint", shift)
        shape.offset(
            "width", wider, Scale(lambda x: 1 + x / np.float64(width.value)), -0.99 * width.value
        )
        shape.offset("scale", scale, lowest=0)
        if "width" in shape.settings.get("male", {}) | shape.settings.get("female", {}):
            shape.note(f"One sex's width is a ratio, which agrees at {shape.source.values_from}.")


def _plateau(lines: list[Line], grid: Floats, top: Floats | float) -> Floats:
    """From the peak to where the curve starts to fall."""
    step = grid[len(grid) // 2] - grid[len(grid) // 2 - 1]
    return step + max(0.99 * grid[-1] - lines[0].value - step, 0) * expit(top)


def double_normal_values(lines: list[Line], grid: Floats, offsets: Floats) -> Floats:
    """The curve at the lines' values, with a sharp join where Stock Synthesis's is steep."""
    peak, top, rise, fall, initial, final = (line.value for line in lines)
    peak, end = peak + offsets[0], peak + offsets[0] + _plateau(lines, grid, top)
    rising = np.exp(-((np.minimum(grid, peak) - peak) ** 2) / np.exp(rise + offsets[1]))
    falling = np.exp(-((np.maximum(grid, end) - end) ** 2) / np.exp(fall + offsets[2]))
    if initial > _UNUSED and rising[0] < 1:
        rising = 1 - (1 - expit(initial)) * (1 - rising) / (1 - rising[0])
    if final > _UNUSED and falling[-1] < 1:
        falling = 1 - (1 - expit(final + offsets[3])) * (1 - falling) / (1 - falling[-1])
    return rising * falling


def double_normal(shape: Shape, grid: Floats, by_age: bool) -> None:
    lines = shape.pattern.lines
    peak, top, rise, fall, initial, final = lines
    offsets = shape.pattern.offsets if shape.has_offsets else []
    shape.settings["kind"] = "double-normal"
    shape.put("peak", peak)
    shape.put("ascending_width", rise, _WIDTH)
    if initial.value > _UNUSED:
        shape.settings["initial"] = shape.value(initial, "initial", Scale(expit))
    elif initial.value < -1000 and by_age:
        shape.settings["first_age"] = int(-1000 - initial.value)
    if final.value < -1000 or (initial.value < -1000 and not by_age):
        shape.source.draft.note("left out", shape.subject, "The bin at which its curve is cut off.")
    settled = not any(line.estimated or line.varies for line in (top, fall, final, *offsets[2:4]))
    settled = settled and not any(line.value for line in offsets[2:4])
    flat = settled and double_normal_values(lines, grid, np.zeros(4))[-1] > 0.999
    if flat:
        shape.settings["final"] = 1.0
    else:
        scale = Scale(lambda x: _plateau(lines, grid, x))
        shape.settings["plateau"] = shape.value(top, "plateau", scale)
        shape.put("descending_width", fall, _WIDTH)
        if final.value > _UNUSED:
            shape.settings["final"] = shape.value(final, "final", Scale(expit))
    if not flat or "initial" in shape.settings:
        shape.note(
            "The plateau does not move with the peak, and initial and final are levels that the "
            "limbs approach, where Stock Synthesis's are the values at the ends."
        )
    if offsets:
        _double_normal_offsets(shape, offsets, flat)


def _double_normal_offsets(shape: Shape, offsets: list[Line], flat: bool) -> None:
    peak, rise, fall, final, scale = offsets
    shape.offset("peak", peak)
    shape.offset("ascending_width", rise, _WIDTH_RATIO)
    shape.offset("scale", scale, lowest=0)
    if not flat:
        shape.offset("descending_width", fall, _WIDTH_RATIO)
    if not flat and "final" in shape.settings:
        shape.note("One sex's scale also multiplies its final level, which has no other offset.")
    elif final.estimated:
        shape.source.draft.note("left out", shape.subject, "One sex's offset to the final level.")


def steps_by_age(shape: Shape) -> None:
    """Patterns 17 and 41: each line is the change in log selectivity from the age before."""
    pattern = shape.pattern
    lines = pattern.lines[2 if pattern.code == 41 else 0 :][: shape.source.data.oldest + 1]
    first = next((age for age, line in enumerate(lines) if line.value != -1000), len(lines) - 1)
    steps: list[Line] = []
    previous = lines[first] if first else Line(0, 0, 0, 0.0)
    for line in lines[first + 1 :]:
        if line.value <= _UNUSED and previous.estimated:
            shape.note("A step that repeats the one before is estimated on its own.")
        previous = previous if line.value <= _UNUSED else line
        steps.append(previous)
    while steps and not (steps[-1].estimated or steps[-1].varies or steps[-1].value):
        steps.pop()
    shape.settings |= {"kind": "free" if steps else "flat", "first_age": first}
    if pattern.special < 0:
        shape.settings["last_age"] = len(lines) - 1
    if not steps:
        return
    values = [shape.value(line, "steps") for line in steps]
    full = first + int(np.argmax(np.cumsum([0, *(line.value for line in steps)])))
    shape.settings |= {"flat_age": first + len(steps), "full_age": full}
    shape.settings["steps"] = values[0] if values.count(values[0]) == len(values) else values
    shape.terms += [Term("steps", line) for line in steps]
    shape.note(f"It is 1 at age {full}, and not at whichever age is selected most.")
    if 0 < sum(line.varies for line in steps) < len(steps):
        shape.note("Every step varies in time, where only some do in Stock Synthesis.")
