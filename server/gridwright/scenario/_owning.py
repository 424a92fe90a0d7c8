"""What equipment costs whether or not it runs. Sizes may be symbols, so planners and accounts share this."""

from collections.abc import Mapping
from typing import Any

from gridwright.scenario._delivery import Smaller
from gridwright.scenario._money import capital_per_year, capital_recovery_factor
from gridwright.scenario._problem import Problem, SizeKey
from gridwright.sdk import Size


def capital_in(stage: Problem, size: Size, amount: Any) -> Any:
    """For a year of that stage."""
    return capital_per_year(size, amount, stage.scenario.finance, stage.year if stage.yearly else None)


def owning_per_year(stage: Problem, size: Size, amount: Any) -> Any:
    """Capital and fixed upkeep, before any grant."""
    return capital_in(stage, size, amount) + stage.prices["om"] * size.om_per_unit_year * amount


def grant_claims(problem: Problem, sizes: Mapping[SizeKey, Any]) -> dict[SizeKey, Any]:
    """What the grant would pay toward each size of the first design, if it had no max."""
    grant = problem.scenario.finance.grant
    return {
        key: grant.share * size.capex_per_unit * (sizes[key] - size.bounds.existing)
        for key, size in problem.sizes.items()
        if grant and size.capex_per_unit and key[0].partition(".")[0] in (grant.assets or problem.scenario.assets)
    }


def granted(problem: Problem, sizes: Mapping[SizeKey, Any], smaller: Smaller = min) -> Any:
    grant, claims = problem.scenario.finance.grant, grant_claims(problem, sizes)
    if not (grant and claims):
        return 0.0
    return sum(claims.values()) if grant.max is None else smaller(sum(claims.values()), grant.max)


def spread_of_grant(stage: Problem) -> float:
    """The part of the grant that counts against a stage's yearly cost. With yearly stages the first has all of it."""
    if stage.yearly:
        return (stage.year == 1) / stage.weight
    return capital_recovery_factor(stage.scenario.finance)


def grant_per_year(stage: Problem, sizes: Mapping[SizeKey, Any], smaller: Smaller = min) -> Any:
    spread = spread_of_grant(stage)
    return spread and spread * granted(stage, sizes, smaller)
