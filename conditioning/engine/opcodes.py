"""The instructions of a tape.

An instruction applies one operation to a run of elements. Its results fill consecutive slots of
the tape's memory, and its operands are lists of slots.
"""

# Two operands.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MAXIMUM, MINIMUM = range(7)
LESS, LESS_OR_EQUAL, EQUAL = range(7, 10)
# One operand.
COPY, EXP, LOG, LOG1P, EXPM1, SQRT, ABSOLUTE, SIGMOID, SOFTPLUS = range(10, 19)
TANH, ERF, ERFC, ERFCX, LOG_GAMMA, SINE, COSINE, FLOOR = range(19, 27)
# A condition and two choices.
WHERE = 27
# Sums over ragged groups: of slots, and of products of two slots.
SUM, DOT = 28, 29
# A compiled function with its own adjoint.
KERNEL = 30
# A copy of scattered slots.
GATHER = 31
