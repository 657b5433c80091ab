"""How much an input may ask for. Each limit is checked before the memory is taken."""

from dataclasses import dataclass

from ..errors import LimitError

_LARGEST_INDEX = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_bytes: int = 256 * 2**20  # of the body, before and after gunzip
    max_depth: int = 32  # of nested JSON lists and objects
    max_variables: int = 10_000_000
    max_rows: int = 20_000_000  # of the standard form; a `psd` cone of order 6,000 fits

    def check_variables(self, count: int, place: str) -> None:
        _check(count, self.max_variables, "variables", place)

    def check_rows(self, count: int, place: str) -> None:
        _check(count, self.max_rows, "rows", place)


def _check(count: int, limit: int, what: str, place: str) -> None:
    limit = min(limit, _LARGEST_INDEX)
    if count > limit:
        raise LimitError(f"{place}: {count:,} {what} are more than the limit of {limit:,}")


DEFAULT_LIMITS = Limits()
UNLIMITED = Limits(max_variables=_LARGEST_INDEX, max_rows=_LARGEST_INDEX)
