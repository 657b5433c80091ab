"""What counts as equal, and which sums are safe. Every test compares like with like."""

from ...runtime.compiled import inlined

# Numbers that differ by this share of their size differ by rounding alone.
ROUNDING = 2e-14
# But an inequality keeps more room than this, however large its terms were: a root of it is large.
NO_ROOM = 1e-9
# A number may not be added to one that is this many times smaller: too few digits would be left.
SWAMPING = 1e7
# A coefficient that cancels further than this, but not to zero, would be a bad pivot later.
CANCELLATION = 1e-5


@inlined
def swamps(shift: float, value: float) -> bool:
    return value != 0 and abs(shift) > SWAMPING * abs(value)


@inlined
def add(value: float, size: float, shift: float, shift_size: float) -> tuple[float, float]:
    """value + shift, and the size of all the terms in it. Mere rounding error becomes zero."""
    # Without the cap, sizes would grow exponentially along a recurrence whose errors do not.
    size += min(shift_size, 1e3 * abs(shift))
    total = value + shift
    if abs(total) <= min(ROUNDING * size, 1e-9 * abs(shift)):
        total = 0.0
    return total, size


@inlined
def same(first: float, second: float) -> bool:
    return abs(first - second) <= ROUNDING * abs(first)
