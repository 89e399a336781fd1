"""Vectors of linear expressions, with NumPy's arithmetic."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Floats, Ints, Sparse
from chainhedge.core.errors import ModelError, did_you_mean


@dataclass(frozen=True)
class Constraint:
    """lower ≤ expression ≤ upper, entry by entry."""

    expression: "Expression"
    lower: float
    upper: float

    def __bool__(self) -> NoReturn:
        raise ModelError("a constraint is not true or false; write a <= x <= b as two constraints")


class Expression:
    """One linear expression for each entry. An entry is found by its label, or by position."""

    # Makes NumPy leave `array * expression` and the like to the methods below.
    __array_ufunc__ = None
    __hash__ = None  # type: ignore[assignment]

    def __init__(
        self,
        rows: Ints,
        columns: Ints,
        values: Floats,
        constant: Floats,
        labels: Mapping[Hashable, int] | None = None,
    ) -> None:
        self.rows, self.columns, self.values, self.constant = rows, columns, values, constant
        self._labels = labels or {}

    def __len__(self) -> int:
        return len(self.constant)

    def __iter__(self) -> Any:
        return (self._taken(np.array([entry])) for entry in range(len(self)))

    def __getitem__(self, key: Any) -> "Expression":
        if isinstance(key, Hashable) and not isinstance(key, slice) and key in self._labels:
            return self._taken(np.array([self._labels[key]]))
        try:
            return self._taken(np.atleast_1d(np.arange(len(self))[key]))
        except IndexError:
            hint = did_you_mean(str(key), map(str, self._labels))
            raise ModelError(f"there is no entry {key!r} among these {len(self)}{hint}") from None

    def sum(self) -> "Expression":
        """The sum of all entries."""
        return np.ones(len(self)) @ self

    def sum_by(self, keys: Sequence[Hashable], groups: Sequence[Hashable]) -> "Expression":
        """For each group, the sum of the entries whose key is that group."""
        position = {group: index for index, group in enumerate(groups)}
        if len(keys) != len(self) or not all(key in position for key in keys):
            raise ModelError(
                f"sum_by needs one key for each of {len(self)} entries, each among the groups"
            )
        entries = (np.ones(len(self)), ([position[key] for key in keys], np.arange(len(self))))
        return self.__rmatmul__(csr_array(entries, shape=(len(groups), len(self))))

    def matrix(self, width: int) -> Sparse:
        """The coefficients, over so many columns."""
        return csr_array((self.values, (self.rows, self.columns)), shape=(len(self), width))

    def __add__(self, other: Any) -> "Expression":
        if not isinstance(other, Expression):
            none = np.zeros(0, np.int64)
            other = Expression(none, none, np.zeros(0), _numbers(other))
        size = _common_size(len(self), len(other))
        left, right = self._spread(size), other._spread(size)
        return Expression(
            np.concatenate([left.rows, right.rows]),
            np.concatenate([left.columns, right.columns]),
            np.concatenate([left.values, right.values]),
            left.constant + right.constant,
        )

    def __mul__(self, other: Any) -> "Expression":
        factor = _numbers(other)
        own = self._spread(_common_size(len(self), len(factor)))
        factor = np.broadcast_to(factor, len(own))
        constant = own.constant * np.where(own.constant == 0, 0.0, factor)
        return Expression(own.rows, own.columns, own.values * factor[own.rows], constant)

    def __rmatmul__(self, other: Any) -> "Expression":
        weights = csr_array(
            other if hasattr(other, "tocsr") else np.atleast_2d(np.asarray(other, np.float64))
        )
        if weights.shape[1] != len(self):
            raise ModelError(
                f"wrong shape: {weights.shape[1]} columns cannot multiply {len(self)} entries"
            )
        product = (weights @ self.matrix(int(self.columns.max(initial=0)) + 1)).tocoo()
        return Expression(
            product.row.astype(np.int64),
            product.col.astype(np.int64),
            product.data,
            weights @ self.constant,
        )

    def __matmul__(self, other: Any) -> "Expression":
        return self.__rmatmul__(other.T if hasattr(other, "T") else np.transpose(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: Any) -> "Expression":
        return self.__add__(other * -1.0 if isinstance(other, Expression) else -_numbers(other))

    def __rsub__(self, other: Any) -> "Expression":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Expression":
        return self * (1 / _numbers(other))

    def __le__(self, other: Any) -> Constraint:
        return Constraint(self - other, -INF, 0.0)

    def __ge__(self, other: Any) -> Constraint:
        return Constraint(self - other, 0.0, INF)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, 0.0, 0.0)

    def _taken(self, entries: Ints) -> "Expression":
        picks = (np.ones(len(entries)), entries, np.arange(len(entries) + 1))
        return self.__rmatmul__(csr_array(picks, shape=(len(entries), len(self))))

    def _spread(self, size: int) -> "Expression":
        return self if len(self) == size else self._taken(np.zeros(size, np.int64))


def _numbers(value: Any) -> Floats:
    if isinstance(value, Expression):
        raise ModelError("a product of two variables is not linear")
    try:
        numbers = np.atleast_1d(np.asarray(value, dtype=np.float64))
    except (TypeError, ValueError):
        raise ModelError(f"expected numbers, not {value!r:.60}") from None
    if numbers.ndim > 1:
        raise ModelError(
            f"wrong shape: {numbers.shape} is not a vector; a matrix multiplies with @"
        )
    return numbers


def _common_size(one: int, other: int) -> int:
    if one != other and 1 not in (one, other):
        raise ModelError(f"wrong shape: {one} entries cannot be combined with {other}")
    return other if one == 1 else one
