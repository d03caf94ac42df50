"""Where the parts of a tensor lie: in this process, or on Dask's workers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from tlals_core.support.threads import core_count, ordered_map, single_threaded_blas

FAN_IN = 8
MOST_GROUPS = 32


class Partitions(Protocol):
    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The sum of `function(part, *arguments)`; tuples are summed item by item."""

    def map(self, function: Callable[..., Any], *arguments: Any) -> "Partitions":
        """New parts, made where the old ones lie."""

    def regrouped(
        self, split: Callable[..., Any], join: Callable[..., Any], *how: Any
    ) -> "Partitions":
        """`split(part, count, *how)` gives so many pieces; `join` takes those of one number."""


@dataclass(frozen=True, eq=False)
class Local:
    parts: Sequence[Any]

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return _added(self._each(function, arguments))

    def map(self, function: Callable[..., Any], *arguments: Any) -> "Local":
        return Local(list(self._each(function, arguments)))

    def regrouped(self, split: Callable[..., Any], join: Callable[..., Any], *how: Any) -> "Local":
        pieces = self.map(split, len(self.parts), *how).parts
        return Local(list(zip(*pieces, strict=True))).map(join, *how)

    def _each(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Iterable[Any]:
        workers = min(core_count(), len(self.parts))
        return ordered_map(lambda part: function(part, *arguments), self.parts, workers, 1)


class OnDask:
    """The parts stay on the workers. They hold no state, so a lost one is just made again."""

    def __init__(self, delayed_parts: Sequence[Any]) -> None:
        import dask

        self._parts = dask.persist(*delayed_parts, optimize_graph=False)

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        from dask import delayed

        # A fixed tree, so that the rounding does not depend on which worker is first.
        sums = self._each(function, arguments)
        while len(sums) > 1:
            sums = [delayed(_added)(sums[at : at + FAN_IN]) for at in range(0, len(sums), FAN_IN)]
        return sums[0].compute(optimize_graph=False)

    def map(self, function: Callable[..., Any], *arguments: Any) -> "OnDask":
        return OnDask(self._each(function, arguments))

    def regrouped(self, split: Callable[..., Any], join: Callable[..., Any], *how: Any) -> "OnDask":
        from dask import delayed

        count = min(len(self._parts), MOST_GROUPS)
        pieces = self._each(split, (count, *how))
        return OnDask([delayed(join)([one[k] for one in pieces], *how) for k in range(count)])

    def _each(self, function: Callable[..., Any], arguments: Sequence[Any]) -> list[Any]:
        from dask import delayed

        # One node of the graph, so that the model is sent once and not with every task.
        call = delayed(_Call(function, arguments), traverse=False)
        return [delayed(_Call.on)(call, part) for part in self._parts]


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: Sequence[Any]) -> None:
        self.function, self.arguments = function, arguments

    def on(self, part: Any) -> Any:
        with single_threaded_blas():
            return self.function(part, *self.arguments)


def _added(results: Iterable[Any]) -> Any:
    results = iter(results)
    total = next(results)
    for result in results:
        if isinstance(total, tuple):
            total = tuple(old + new for old, new in zip(total, result, strict=True))
        else:
            total = total + result
    return total
