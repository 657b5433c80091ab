"""Every threshold between an iterate and a status, with its reason.

Sizes are in the scaled units of the presolved problem. The checker's own limits are the contract,
and stand in `solver.certificate`.
"""

# An iterate goes to the checker once its errors, so divided, are within the tolerance.
ROW_ALLOWANCE = 30.0  # for a single row or column: the checker allows 100
OBJECTIVE_ALLOWANCE = 10.0  # for the residuals' effect on the objective, which norms do not see
# After a stall, an iterate that the checker passes may be this far above the tolerance.
STALL_ALLOWANCE = 100.0

# A ray with this residual for each unit of progress rules out all solutions below its reciprocal.
RAY_RESIDUAL = 1e-9
# After a stall this one will do: a thin margin makes a ray long, and its rounding large.
STALLED_RAY_RESIDUAL = 1e-6
# A cleaner ray is sought beside a noisy one at every so many refusals. A step usually costs less.
REPAIR_EVERY = 3

# Iterates diverge if they grow by this factor while the errors fall by that one. Growth on an
# exponential cone is only logarithmic.
GROWTH, GROWTH_WINDOW = 1.15, 1e3
# Unless they have settled since: a slow approach to a far optimum grows less than this at the end.
SETTLING_GROWTH, SETTLING_WINDOW = 1.05, 30.0
SETTLING_ITERATES = 4  # at least so many, since growth can pause for a step or two
# A slack of size L with residual r can slide √(Lr) along a curved boundary. From a far start it
# need not grow to do so. This share of the data's size is harmless.
SLIDE = 0.03
# A point that is this multiple of its error inside the curved cones shows Slater's condition.
SLATER_MARGIN = 100.0
SLATER_TOLERANCES = (3e-3, 1e-8)  # most problems have room to spare, which a rough solve shows

# An iteration is progress if it cuts an error to this share of its record.
PROGRESS = 0.8
# Above this error, so is one that cuts the gap as much.
FAR = 1e-5
# Iterations without progress that end an attempt, by the least error so far: rounding seldom lets
# go once it has taken over, but early on the errors may rise for long while τ finds its level.
PATIENCE = ((1e-6, 2.5), (FAR, 6.0), (float("inf"), 12.0))

# Units that span more than this are named as a likely cause of a stall.
EXTREME_UNITS = 1e8
# So are multipliers beyond this, whose rounding is larger than the costs.
HUGE_Z = 1e16
