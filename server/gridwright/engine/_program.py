"""A Pyomo model with the rules that the compiler takes beside its constraints."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import RangedExpression

from gridwright.sdk import Size

_SUPPORTED = {
    pyo.Block,
    pyo.Constraint,
    pyo.Expression,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
}


class Program:
    def __init__(self, steps: int = 1) -> None:
        self.steps = steps
        self.model = pyo.ConcreteModel()
        self.model.steps = pyo.RangeSet(0, steps - 1)
        self.pairs: list[tuple[list[Any], list[Any]]] = []
        """Variables by step, of which only one may be above zero."""
        self.grains: list[tuple[list[Any], Any]] = []
        """Variables by step, and what they are whole multiples of."""
        self._added = 0

    @property
    def parameters(self) -> list[Any]:
        return []

    def add(self, component: Any) -> Any:
        self._added += 1
        self.model.add_component(f"_{self._added}", component)
        return component

    def smaller(self, first: Any, second: Any) -> Any:
        """A new variable that is at most either."""
        own = self.add(pyo.Var(within=pyo.NonNegativeReals))
        self.require(own - first <= 0)
        self.require(own - second <= 0)
        return own

    def require(self, relation: Any) -> None:
        self.add(pyo.Constraint(expr=relation))

    def add_size(self, size: Size, least_built: Any = None) -> Any:
        """A variable that takes only the allowed values. `least_built` may stand for the min of an `or_zero`."""
        bounds = size.bounds
        amount = self.add(pyo.Var(bounds=(bounds.least, bounds.max)))
        if bounds.fixed or not (size.step or bounds.or_zero):
            return amount
        built = self.add(pyo.Var(within=pyo.NonNegativeReals))
        self.require(amount - built - bounds.existing == 0)
        if size.step:
            self.grains.append(([built], size.step))
        if bounds.or_zero:
            missing = self.add(pyo.Var(bounds=(0, bounds.min - bounds.existing)))
            self.require((bounds.min if least_built is None else least_built) - amount - missing <= 0)
            self.pairs.append(([built], [missing]))
        return amount


def refuse_unsupported(block: Any) -> None:
    """The compiler reads variables and constraints. Anything else would be dropped without a word."""
    if others := block.collect_ctypes(active=True) - _SUPPORTED:
        names = " or ".join(sorted(other.__name__ for other in others))
        raise NotImplementedError(f"a window cannot hold a Pyomo {names}; write it with variables and constraints")
    for variable in block.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            raise NotImplementedError(f"the domain of {variable.local_name} is neither real nor whole numbers")
    for constraint in block.component_data_objects(pyo.Constraint, active=True):
        if isinstance(constraint.expr, RangedExpression):
            constraint.to_bounded_expression()  # Raises if either side holds a variable.


def variables(items: list[Any]) -> list[Any]:
    if not all(hasattr(item, "is_variable_type") and item.is_variable_type() for item in items):
        raise TypeError("either_or, commit and limit take Pyomo variables, not expressions")
    return items
