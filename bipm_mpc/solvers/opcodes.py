"""The instruction set of traced factors, and the programs that a problem consists of."""

from enum import IntEnum, auto


class Op(IntEnum):
    """Named as in CasADi, apart from WEIGHT, ACCUMULATE and LOOKUP."""

    INPUT = 0
    WEIGHT = auto()  # loads the multiplier of one of the factor's rows
    CONST = auto()
    OUTPUT = auto()
    ACCUMULATE = auto()
    ADD = auto()
    SUB = auto()
    MUL = auto()
    DIV = auto()
    NEG = auto()
    SQ = auto()
    TWICE = auto()
    INV = auto()
    SQRT = auto()
    POW = auto()
    CONSTPOW = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    ASIN = auto()
    ACOS = auto()
    ATAN = auto()
    ATAN2 = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ASINH = auto()
    ACOSH = auto()
    ATANH = auto()
    ERF = auto()
    HYPOT = auto()
    FABS = auto()
    SIGN = auto()
    COPYSIGN = auto()
    FLOOR = auto()
    CEIL = auto()
    FMOD = auto()
    REMAINDER = auto()
    FMIN = auto()
    FMAX = auto()
    LT = auto()
    LE = auto()
    EQ = auto()
    NE = auto()
    NOT = auto()
    AND = auto()
    OR = auto()
    IF_ELSE_ZERO = auto()
    LOOKUP = auto()  # loads the tables' number whose index is the sum of its operands


PROGRAMS = 8
(
    VALUES,
    JACOBIANS,  # of affine rows, and of a quadratic program's objectives
    PARAMETRIC_JACOBIANS,  # those of them that are not constants
    VARYING_JACOBIANS,  # of the other rows, which depend on a variable
    OFFSETS,  # values of the same rows at x = 0
    VARYING_OFFSETS,  # those that depend on a parameter
    CURVATURE,  # of constraints and objectives
    RESIDUAL_CURVATURE,  # what Gauss-Newton leaves out
) = range(PROGRAMS)

# A job runs one tape for all the factors that share it. Its fields:
JOB_FIELDS = 6
CODE_START, CODE_STOP, FACTORS, GATHER_START, SCATTER_START, WEIGHTS_START = range(JOB_FIELDS)

# An instruction is (op, register, left, right). `left` and `right` are registers for arithmetic, the same one
# if it has one operand; for the first five ops `left` is the number of an input, a row, a literal or an
# output.
INSTRUCTION_FIELDS = 4

LANES = 96  # factors that go through one instruction together
