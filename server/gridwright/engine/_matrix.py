"""Compiles a window into a matrix whose numbers are a function of a parameter vector."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression
from pyomo.repn import generate_standard_repn

from gridwright._errors import refuse
from gridwright.engine._formulas import Formulas
from gridwright.engine._objective import Objective, combine
from gridwright.engine._pattern import INFINITY, Indices, Numbers, Pattern, usable
from gridwright.engine._program import Program
from gridwright.scenario._wiring import asset_field
from gridwright.sdk import InputError, Values


class Matrix(Pattern):
    """Either-or rules and integrality hold in the first `kept_steps` steps, and are relaxed in the look-ahead.

    With `relaxed`, integrality holds nowhere.
    """

    def __init__(self, window: Program, objective: Objective, kept_steps: int, *, relaxed: bool = False) -> None:
        self._parameters = window.parameters
        variables = list(window.model.component_data_objects(pyo.Var))
        self._column = {id(variable): column for column, variable in enumerate(variables)}
        self.columns = len(variables)
        self._variables, self._window = variables, window

        lower = [[] if v.lower is None else [v.lower] for v in variables]
        upper = [[] if v.upper is None else [v.upper] for v in variables]
        left: list[Any] = []
        right, entries = [], []
        for constraint in window.model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression()
            constant, terms = self._linear(body, constraint)
            low, high = (None if side is None else side - constant for side in (low, high))
            if len(terms) == 1 and isinstance(terms[0][1], int | float) and terms[0][1]:
                column, factor = terms[0]
                for side, bounds in zip((low, high), (lower, upper) if factor > 0 else (upper, lower), strict=True):
                    if side is not None:
                        bounds[column].append(side / factor)
            else:
                entries += [(len(left), column, factor) for column, factor in terms]
                left.append(-INFINITY if low is None else low)
                right.append(INFINITY if high is None else high)
        for column, variable in enumerate(variables):
            if variable.fixed:
                lower[column] = upper[column] = [variable.value]

        whole = [(v, 1.0) for v in variables if v.is_integer() and _step(v, window) < kept_steps]
        whole = [] if relaxed else whole + [(v, grain) for own, grain in window.grains for v in own[:kept_steps]]
        parts = [
            [_tightest(NPV_MaxExpression, bounds, -INFINITY) for bounds in lower],
            [_tightest(NPV_MinExpression, bounds, INFINITY) for bounds in upper],
            *(self._dense(part) for part in (objective.money, objective.ties, objective.penalties)),
            left,
            right,
            [factor for _, _, factor in entries],
            [grain for _, grain in whole],
        ]
        self._formulas = Formulas([item for part in parts for item in part], self._parameters)
        self._cuts = np.cumsum([len(part) for part in parts[:-1]])

        super().__init__(
            steps=window.steps,
            columns=self.columns,
            rows=len(left),
            entry_rows=np.array([row for row, _, _ in entries], dtype=np.intp),
            entry_columns=np.array([column for _, column, _ in entries], dtype=np.intp),
            firsts=self.columns_of([v for first, _ in window.pairs for v in first[:kept_steps]]),
            seconds=self.columns_of([v for _, second in window.pairs for v in second[:kept_steps]]),
            integers=self.columns_of([v for v, _ in whole]),
            shedding=np.array([column for column, _ in self._linear(objective.shed)[1]], dtype=np.intp),
        )

    @cached_property
    def step_of_column(self) -> Indices:
        return np.array([_step(variable, self._window) for variable in self._variables], dtype=np.intp)

    def numbers(self, parameters: Values) -> Iterator[Numbers]:
        """One LP for each row of parameters, with its objective in the solver's units."""
        lower, upper, money, ties, penalties, left, right, entries, grains = self._parts(parameters)
        return map(Numbers, lower, upper, combine(money, ties, penalties), left, right, entries, usable(grains))

    def in_money(self, parameters: Values) -> Iterator[tuple[Numbers, Values]]:
        """The same with money alone as the cost, each with the weights of its ties."""
        lower, upper, money, ties, _, left, right, entries, grains = self._parts(parameters)
        return zip(map(Numbers, lower, upper, money, left, right, entries, usable(grains)), ties, strict=True)

    def _parts(self, parameters: Values) -> list[Values]:
        return np.split(np.clip(self._formulas(parameters), -INFINITY, INFINITY), self._cuts, axis=1)

    def columns_of(self, variables: Sequence[Any]) -> Indices:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.intp)

    def readout(self, expressions: Sequence[Any]) -> "Readout":
        return Readout([self._linear(expression) for expression in expressions], self.columns, self._parameters)

    def _linear(self, expression: Any, constraint: Any = None) -> tuple[Any, list[tuple[int, Any]]]:
        if isinstance(expression, int | float):
            return expression, []
        if (column := self._column.get(id(expression))) is not None and not expression.fixed:
            return 0, [(column, 1)]
        form = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not form.is_linear():
            raise _not_linear(form.nonlinear_vars[0], constraint)
        columns = (self._column[id(variable)] for variable in form.linear_vars)
        return form.constant, list(zip(columns, form.linear_coefs, strict=True))

    def _dense(self, expression: Any) -> list[Any]:
        factors = dict(self._linear(expression)[1])
        return [factors.get(column, 0.0) for column in range(self.columns)]


class Readout:
    """Linear expressions, to be valued at solutions."""

    def __init__(self, forms: list[tuple[Any, list[tuple[int, Any]]]], columns: int, parameters: list[Any]) -> None:
        # The constant is the factor of an extra column that holds 1, so that no expression is without terms.
        terms = [term for constant, linear in forms for term in ((columns, constant), *linear)]
        self._columns = np.array([column for column, _ in terms], dtype=np.intp)
        self._starts = np.flatnonzero(self._columns == columns)
        self._factors = Formulas([factor for _, factor in terms], parameters)

    def __call__(self, parameters: Values, solutions: Values) -> Values:
        extended = np.column_stack([solutions, np.ones(len(solutions))])
        return np.add.reduceat(self._factors(parameters) * extended[:, self._columns], self._starts, axis=1)


def _tightest(extreme: Any, bounds: list[Any], default: float) -> Any:
    return extreme(tuple(bounds)) if len(bounds) > 1 else bounds[0] if bounds else default


def _step(variable: Any, window: Program) -> int:
    """A variable's step, if one of its indices is the window's steps; else -1."""
    sets = list(variable.parent_component().index_set().subsets())
    index = variable.index() if isinstance(variable.index(), tuple) else (variable.index(),)
    if len(sets) != len(index):
        return -1
    return next((int(at) for among, at in zip(sets, index, strict=True) if among is window.model.steps), -1)


def _first(index: Any) -> Any:
    return index[0] if isinstance(index, tuple) else index


def _not_linear(variable: Any, constraint: Any) -> Exception:
    owner = variable if constraint is None else constraint
    block = owner.parent_block()
    while block.parent_block() is not None and block.parent_block().parent_block() is not None:
        block = block.parent_block()
    field = "assets" if block.parent_block() is None else asset_field(_first(block.index()))
    fault = InputError(field, f"its plugin's model is not linear in {owner.local_name}", "Tell the plugin's author.")
    return refuse(fault, code="INTERNAL", reason="PLUGIN_FAILED")
