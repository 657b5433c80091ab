"""Share stretches of a range among threads that each need scratch space of their own."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Generic, TypeVar

from ..runtime.threads import share_out

Space = TypeVar("Space")


class ScratchPool(Generic[Space]):
    """Space is made when a thread finds none, and is kept."""

    def __init__(self, make: Callable[[], Space]) -> None:
        self.first = make()
        self._make, self._spares = make, [self.first]

    def run(self, cuts: Sequence[int], work: Callable[[Space, int, int], None]) -> None:
        """Work from each cut to the next. A single stretch leaves BLAS its own threads."""
        if len(cuts) == 2:
            return work(self.first, cuts[0], cuts[1])

        def serve(stretch: tuple[int, int]) -> None:
            try:
                space = self._spares.pop()
            except IndexError:
                space = self._make()
            try:
                work(space, *stretch)
            finally:
                self._spares.append(space)

        share_out(list(pairwise(cuts)), serve)
