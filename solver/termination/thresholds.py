"""Every threshold between an iterate and a status, with its reason.

Sizes are in the scaled units of the presolved problem. The checker's own limits are the contract,
and stand in `solver.certificate`.
"""

# An iterate goes to the checker once its errors, so divided, are within the tolerance.
ROW_ALLOWANCE = 30.0  # for a single row or column: the checker allows 100
OBJECTIVE_ALLOWANCE = 10.0  # for the residuals' effect on the objective, which norms do not see
OFFSET_SHARE = 1e-4  # of an objective that its offset cancels: no less is taken to be left
SUM_ROUNDING = 1e-15  # of its terms: the checker takes such an entry of a residual for zero
# After a stall, an iterate that the checker passes may be this far above the tolerance.
STALL_ALLOWANCE = 100.0

# An optimum needs no more digits once its objective's error is down to this share of it,
OBJECTIVE_ROUNDING = 2e-15
# or to this multiple of the tolerance, if the objective is within so many errors of zero.
ZERO_OBJECTIVE, NEARLY_ZERO = 1e-6, 10.0
FEW_DIGITS = 1e-4  # a larger relative error of the objective draws a warning
# Nor may the residual be above this share of the smallest limit, unless that is lost in rounding.
LIMIT_SHARE, LEAST_LIMIT = 1e-2, 1e-13
# A conflict among whole numbers is about 1. A row that is missed by more than this may hide one,
WHOLE_MISS = 1e-3
ROW_ROUNDING = 1e-14  # unless the miss is this share of the row's terms
DATA_ROUNDING = 2.0**-23  # data may have gone through float32
LIMIT_NOISE = 1e-9  # of the largest limit: another may be a zero that some solver has computed
CURVED_SHARE = 1e-3  # of a proof: up to this share in the curved cones, it counts as linear

# A ray with this residual for each unit of progress rules out all solutions below its reciprocal.
RAY_RESIDUAL = 1e-9
# After a stall this one will do: a thin margin makes a ray long, and its rounding large.
STALLED_RAY_RESIDUAL = 1e-6
# And once τ is that far below κ, any with this residual is put before the checker.
THIN_RAY_RESIDUAL = 1e-2
# A ray that cancels worse than this may be a far solution, which further steps would reach. Only
# after a stall does the checker's own limit apply.
EXACT_RAY = 1e-14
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
# Above this error, so is one that cuts the gap as much, while the gap is this share of the error.
FAR, GAP_SHARE = 1e-5, 1e-3
# Iterations without progress that end a start, by the least error so far: rounding seldom lets
# go once it has taken over, but early on the errors may rise for long while τ finds its level.
NEAR = 1e-6
PATIENCE = ((NEAR, 2.5), (FAR, 6.0), (float("inf"), 12.0))
LEFT_BEHIND = 1e3  # an error that has grown by this factor since does not count for that
# Of those, a step counts as one if it is shorter than this or its solve misses, and else as less.
LABOURED_STEP, EASY_EFFORT = 0.2, 0.2
COLLAPSE_EFFORT = 2.0  # if it halves both τ and κ
LEAST_TAU = 1e-20  # beside κ: a smaller τ brings a ray no nearer
# On a nonlinear model the errors may rise and fall for long, but not while they stay near an
# answer, nor in restoration, which crawls in bad units that the next start mends.
NEAR_PATIENCE, RESTORING_PATIENCE, DESCENT_PATIENCE = 15, 50, 300
# There an objective that beats its record by this share is progress too, if this nearly feasible.
FALL, NEARLY_FEASIBLE = 1e-8, 1e-2
POLISHING = 5  # steps after a local claim, at most, for more digits
MU_RANGE = 1e150  # beyond this or its reciprocal, squares overflow

# A step is taken again with more digits if a residual keeps twice what it should and this share,
RESIDUAL_SLACK = 0.05
LABOURED_STEPS = 2  # or after so many laboured ones without progress.
# A factor with more entries than this is dear to extend. Until `NEAR`, it waits for so many.
CHEAP_ENTRIES, DEAR_LABOURED_STEPS = 10_000, 5
# Further from an answer, more than rounding is wrong. But an unpivoted factor can fail early.
ORTHOGONAL_FROM, EXTENDED_FROM = 1e-3, 0.1
# The cones are balanced anew once one is out by so many bits, if the point has grown this far,
DRIFT_BITS, FAR_OUT = 14.0, 1e4
CRAMPED_STEP, CRAMPED_FROM = 0.5, 1e-4  # or if a step is this short, this near the optimum.

# Up to so many rows and entries, `near_optimal` gets a fresh start: without and with `psd` blocks.
RETRIED_SIZE, RETRIED_SEMIDEFINITE = 1_000_000, 10_000
# A warm start is given up after so many iterations in which its error has not halved, or in all.
WARM_PATIENCE, WARM_ITERATIONS = 8, 60
CLEAR_OF_ERRORS = 1e3  # times the tolerance: its optimum is not yet sliding along a cone

# Units that span more than this are named as a likely cause of a stall.
EXTREME_UNITS = 1e8
# So are multipliers beyond this, whose rounding is larger than the costs.
HUGE_Z = 1e16
