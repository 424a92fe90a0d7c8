"""Evaluates thousands of Pyomo expressions in parameters with a few numpy calls.

A window repeats a handful of formulas for every step. Expressions of one shape are grouped, and each shape is
evaluated once, on arrays of its leaves.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pyomo.core.expr import numeric_expr as nodes
from pyomo.environ import value

from gridwright.sdk import Values

_Shape = tuple[Any, ...] | None
"""`None` for a leaf, else a numpy function followed by the shapes of its arguments."""

_FUNCTIONS: list[tuple[Any, Callable[..., Any]]] = [
    (nodes.SumExpression, np.add),
    (nodes.ProductExpression, np.multiply),
    (nodes.DivisionExpression, np.divide),
    (nodes.NegationExpression, np.negative),
    (nodes.PowExpression, np.power),
    (nodes.MaxExpression, np.maximum),
    (nodes.MinExpression, np.minimum),
]
_NAMED = {"abs": np.abs, "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "ceil": np.ceil, "floor": np.floor}


class Formulas:
    """A function from parameter vectors to the values of a list of expressions."""

    def __init__(self, expressions: Sequence[Any], parameters: Sequence[Any]) -> None:
        self._slots = {id(parameter): slot for slot, parameter in enumerate(parameters)}
        self._fixed = np.zeros(len(expressions))
        grouped: dict[tuple[_Shape, tuple[type, ...]], list[tuple[int, list[Any]]]] = defaultdict(list)
        for position, expression in enumerate(expressions):
            leaves: list[Any] = []
            shape = self._dissect(expression, leaves)
            if any(isinstance(leaf, int) for leaf in leaves):
                grouped[shape, tuple(map(type, leaves))].append((position, leaves))
            else:
                self._fixed[position] = value(expression)
        self._groups = [
            (
                shape,
                np.array([position for position, _ in members]),
                [np.array(column) for column in zip(*(leaves for _, leaves in members), strict=True)],
            )
            for (shape, _), members in grouped.items()
        ]

    def __call__(self, parameters: Values) -> Values:
        """One row of values for each row of parameters."""
        result = np.tile(self._fixed, (len(parameters), 1))
        for shape, positions, leaves in self._groups:
            arrays = (parameters[:, leaf] if leaf.dtype.kind == "i" else leaf for leaf in leaves)
            result[:, positions] = _evaluate(shape, arrays)
        return result

    def _dissect(self, node: Any, leaves: list[Any]) -> _Shape:
        """Appends the node's leaves: an int for a parameter's slot, a float for a constant."""
        if id(node) in self._slots:
            leaves.append(self._slots[id(node)])
            return None
        if not (hasattr(node, "is_expression_type") and node.is_expression_type()):
            leaves.append(float(value(node)))
            return None
        if node.is_named_expression_type():
            return self._dissect(node.expr, leaves)
        function = next((function for kind, function in _FUNCTIONS if isinstance(node, kind)), None)
        function = function or _NAMED.get(node.getname())
        if function is None:
            raise NotImplementedError(f"'{node.getname()}' cannot be applied to sizes, series or state")
        arguments = _terms(node) if function is np.add else node.args
        return function, *(self._dissect(argument, leaves) for argument in arguments)


def _terms(total: Any) -> Iterator[Any]:
    """Pyomo nests a sum of parameters one level for each term, which for a long window is deeper than the stack."""
    pending = [total]
    while pending:
        node = pending.pop()
        if isinstance(node, nodes.SumExpression):
            pending += reversed(node.args)
        else:
            yield node


def _evaluate(shape: _Shape, leaves: Iterator[Any]) -> Any:
    if shape is None:
        return next(leaves)
    function, *arguments = shape
    values = [_evaluate(argument, leaves) for argument in arguments]
    return function(values[0]) if function.nin == 1 else reduce(function, values)
