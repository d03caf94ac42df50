"""Tensor contractions, planned once by opt_einsum and run as matrix products."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import opt_einsum

from tlals_core.support.arrays import Array, Shape

Labels = tuple[int, ...]
Multiply = Callable[[Array, Array], Array]

FLOPS_PER_ENTRY = 100

_GREEDY_RULES: tuple[Callable[..., float], ...] = (
    lambda result, left, right, *_: result - left - right,
    lambda result, left, right, *_: result * left * right,
    lambda result, *_: result,
    lambda result, left, right, *_: result / (left + right),
)


def matrix_products(left: Array, right: Array) -> Array:
    product: Array = left * right if left.shape[2] == 1 else left @ right
    return product


@dataclass(frozen=True)
class _Product:
    """One batched matrix product of two earlier operands or results."""

    left: int
    right: int
    left_axes: Shape
    right_axes: Shape
    left_shape: Shape
    right_shape: Shape
    shape: Shape

    def __call__(self, left: Array, right: Array, multiply: Multiply = matrix_products) -> Array:
        return multiply(self._as_left(left), self._as_right(right)).reshape(self.shape)

    def given(self, known: Mapping[int, Array]) -> Callable[[Array], Array]:
        """A function of the operand that is not `known`. The other is laid out just once."""
        if self.left in known:
            left = self._as_left(known[self.left])
            return lambda right: matrix_products(left, self._as_right(right)).reshape(self.shape)
        right = self._as_right(known[self.right])
        return lambda left: matrix_products(self._as_left(left), right).reshape(self.shape)

    def _as_left(self, operand: Array) -> Array:
        return operand.transpose(self.left_axes).reshape(self.left_shape)

    def _as_right(self, operand: Array) -> Array:
        return operand.transpose(self.right_axes).reshape(self.right_shape)


@dataclass(frozen=True)
class Contraction:
    """A plan for one einsum. Unlike einsum, it uses BLAS for shared and batch indices too."""

    products: tuple[_Product, ...]
    output_axes: Shape

    @property
    def flops(self) -> int:
        """Writing and transposing an entry of a result is counted as the flops it is worth."""
        return sum(
            (2 * p.left_shape[2] + FLOPS_PER_ENTRY) * math.prod(p.shape) for p in self.products
        )

    @property
    def largest(self) -> int:
        """The number of entries in the largest array made on the way."""
        return max((math.prod(product.shape) for product in self.products), default=0)

    def __call__(self, *operands: Array, multiply: Multiply = matrix_products) -> Array:
        values = dict(enumerate(operands))
        for slot, product in enumerate(self.products, len(operands)):
            values[slot] = product(values.pop(product.left), values.pop(product.right), multiply)
        return values.popitem()[1].transpose(self.output_axes)

    def given(self, *rest: Array) -> Callable[[Array], Array]:
        """A function of the first operand. Products that don't involve it are done now."""
        known = dict(enumerate(rest, 1))
        pending = []
        for slot, product in enumerate(self.products, len(rest) + 1):
            if product.left in known and product.right in known:
                known[slot] = product(known.pop(product.left), known.pop(product.right))
            else:
                pending.append(product.given(known))

        def finish(value: Array) -> Array:
            for product in pending:
                value = product(value)
            return value.transpose(self.output_axes)

        return finish


def plan(inputs: Sequence[Labels], output: Labels, sizes: Mapping[int, int]) -> Contraction:
    """Plan a contraction. A label missing from `output` must be on two inputs or more."""
    used = {label for labels in inputs for label in labels}
    return _plan(tuple(inputs), output, tuple((label, sizes[label]) for label in sorted(used)))


@lru_cache(maxsize=4096)
def _plan(
    inputs: tuple[Labels, ...], output: Labels, size_items: tuple[tuple[int, int], ...]
) -> Contraction:
    sizes = dict(size_items)
    plans = (_follow(path, inputs, output, sizes) for path in _paths(inputs, output, sizes))
    return min(plans, key=lambda found: found.flops)


def _follow(
    path: list[Shape], inputs: Sequence[Labels], output: Labels, sizes: dict[int, int]
) -> Contraction:
    live = list(enumerate(inputs))
    products: list[_Product] = []
    for chosen in path:
        taken = [live.pop(at) for at in sorted(chosen, reverse=True)]
        while len(taken) > 1:
            right, left = taken.pop(0), taken.pop(0)
            needed = set(output).union(*(labels for _, labels in live + taken))
            product, labels = _product(left, right, needed, sizes)
            taken.insert(0, (len(inputs) + len(products), labels))
            products.append(product)
        live += taken
    return Contraction(tuple(products), tuple(live[0][1].index(label) for label in output))


def _paths(inputs: Sequence[Labels], output: Labels, sizes: dict[int, int]) -> list[list[Shape]]:
    if len(inputs) <= 2:
        return [[tuple(range(len(inputs)))]]
    symbol = opt_einsum.get_symbol
    problem = (
        [frozenset(map(symbol, labels)) for labels in inputs],
        frozenset(map(symbol, output)),
        {symbol(label): size for label, size in sizes.items()},
    )
    if len(inputs) <= 5:
        return [opt_einsum.paths.optimal(*problem)]
    # An exact search is soon too slow, and any one greedy rule can be wrong 1000-fold.
    paths = [opt_einsum.paths.greedy(*problem, cost_fn=rule) for rule in _GREEDY_RULES]
    if len(inputs) <= 8:
        paths.append(opt_einsum.paths.DynamicProgramming(minimize="combo")(*problem))
    return paths


def _product(
    left: tuple[int, Labels], right: tuple[int, Labels], needed: set[int], sizes: dict[int, int]
) -> tuple[_Product, Labels]:
    (left_slot, first), (right_slot, second) = left, right
    batch = [label for label in first if label in second and label in needed]
    summed = [label for label in first if label in second and label not in needed]
    rows = [label for label in first if label not in second]
    columns = [label for label in second if label not in first]

    def merged(*groups: list[int]) -> Shape:
        return tuple(math.prod(sizes[label] for label in group) for group in groups)

    labels = (*batch, *rows, *columns)
    product = _Product(
        left_slot,
        right_slot,
        tuple(map(first.index, batch + rows + summed)),
        tuple(map(second.index, batch + summed + columns)),
        merged(batch, rows, summed),
        merged(batch, summed, columns),
        tuple(sizes[label] for label in labels),
    )
    return product, labels
