"""Choose between waiting for the compiler and running kernels as plain Python.

Compiling the built-in heuristics takes far longer than a small first validation does without it.
"""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext

from ..datasets.sources import Source
from ..kernels.jit_policy import (
    always_compiled,
    choose_to_interpret,
    needs_compiling,
    rounding_may_differ,
)
from ..kernels.powers.floors import lay_floors
from ..methods.configured import ConfiguredMethod

MOST_UNCOMPILED = 100  # instances

_MOST_UNCOMPILED_PAIRS = 6000
_STEPS_FOR_A_PAIR = 30


def runs_uncompiled(methods: Sequence[ConfiguredMethod], sources: Iterable[Source]) -> bool:
    """Whether to run all these built-in heuristics as plain Python, so that their times compare."""
    sources = list(sources)
    if not methods or not _are_few(sources):
        return False
    kernels = (lay_floors, *(method.method.kernel for method in methods))
    missing = next((kernel for kernel in kernels if needs_compiling(kernel)), None)
    if missing is None:
        return False
    sizes = [source.most_pairs() for source in sources]
    pairs = sum(filter(None, sizes))
    if None in sizes or pairs > _MOST_UNCOMPILED_PAIRS:
        return False
    with rounding_may_differ():
        return choose_to_interpret(missing, _STEPS_FOR_A_PAIR * pairs * len(methods))


def compiled_if_long(sources: Iterable[Source]) -> AbstractContextManager[None]:
    """A long validation comes in small shards, each of which would seem worth interpreting."""
    return nullcontext() if _are_few(sources) else always_compiled()


def _are_few(sources: Iterable[Source]) -> bool:
    counts = [source.count for source in sources]
    return None not in counts and sum(filter(None, counts)) <= MOST_UNCOMPILED
