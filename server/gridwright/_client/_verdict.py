"""The sentences that close a study: what the best design is, and what it costs and saves."""

from gridwright._client._numbers import amount, number
from gridwright._client._results import Results, is_placed, metrics_dict, notice_text
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import Run


def verdict(results: Results, candidate: Candidate) -> list[str]:
    return [*outcome(results.run, candidate), *caveats(candidate), *others(results, candidate)]


def outcome(run: Run, candidate: Candidate) -> list[str]:
    lead = "The design" if run.candidate_count == 1 or candidate.rank != 1 else "The best design"
    lines = [f"{lead}, {design_text(candidate)}, {_money(run, candidate)}."]
    metrics = metrics_dict(candidate)
    if (years := metrics.get("payback_years")) is not None:
        returns = "" if (rate := metrics.get("IRR")) is None else f", and it returns {rate:.1%} a year"
        lines.append(f"Without discounting it pays back in {years:.1f} years{returns}.")
    return lines


def caveats(candidate: Candidate) -> list[str]:
    screened = ["It was only screened, so it costs more than that. Raise operate.shortlist."]
    return [
        f"It breaks {notice_text(limit)}" for limit in candidate.broken_limits
    ] + screened * candidate.operation.relaxed


def others(results: Results, best: Candidate) -> list[str]:
    """The optimum and the cheapest, to set a design against."""
    run = results.run
    lines = [_against_bound(run, own) for own in results.candidates if own.method == "optimal"]
    # Weights can favour a design that costs far more. Whoever pays should see that.
    peers = [own for own in results.candidates if not (own.broken_limits or own.operation.relaxed)]
    cheapest = min(peers, key=lambda own: own.costs.total_per_year, default=best)
    if (cost := amount(cheapest.costs.total_per_year, run.currency)) != amount(best.costs.total_per_year, run.currency):
        place = f"#{cheapest.index}, rank {cheapest.rank}"
        lines.append(f"The cheapest candidate ({place}), {design_text(cheapest)}, costs {cost} a year.")
    return lines


def _against_bound(run: Run, optimum: Candidate) -> str:
    if optimum.broken_limits and not optimum.HasField("gap"):
        return f"The exact planner found no design that keeps every limit: its #{optimum.index} breaks one."
    staged = bool(optimum.design.stages)
    when, achieved = (
        ("in present value", optimum.costs.net_present) if staged else ("a year", optimum.costs.total_per_year)
    )
    text = (
        f"The optimal plan (#{optimum.index}, rank {optimum.rank}) costs {amount(optimum.objective, run.currency)} "
        f"{when} with perfect foresight, and {amount(achieved, run.currency)} as operated"
    )
    text += f"; the proven bound is {amount(optimum.bound, run.currency)}." if optimum.HasField("bound") else "."
    if not (optimum.HasField("bound") and round(achieved - optimum.bound) < 0):
        return text
    if optimum.broken_limits:
        return f"{text} As operated it breaks a limit, so the bound does not hold for it; shed load costs nothing."
    return f"{text} Operation can cost less: for one thing, it does not pay for the stores' first charge."


def design_text(candidate: Candidate) -> str:
    sizes = [size for size in candidate.design.sizes if not is_placed(size)]
    parts = [f"{number(size.value)} {size.unit} of {size.asset}" for size in sizes if size.value or len(sizes) < 3]
    parts += [f"{own.bus} as {own.type.upper()}" for own in candidate.design.buses if candidate.bus_choices]
    nothing = "with converters alone" if len(sizes) < len(candidate.design.sizes) else "with nothing to size"
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or nothing
    return listed + f" by year {len(candidate.design.stages)}" * bool(candidate.design.stages)


def _money(run: Run, candidate: Candidate) -> str:
    costs = candidate.costs
    build = "to build in the first year" if candidate.design.stages else "to build"
    build += f", of which a grant pays {amount(costs.grant, run.currency)}," * bool(costs.grant)
    yearly = amount(costs.total_per_year, run.currency)
    text = f"costs {amount(costs.investment, run.currency)} {build} and {yearly} a year all told"
    if not costs.HasField("baseline_per_year"):
        return f"{text}; there is no baseline to measure savings against"
    saving, baseline = costs.baseline_per_year - costs.total_per_year, amount(costs.baseline_per_year, run.currency)
    alone = "building nothing" if costs.bill_per_year or not costs.fuel_per_year else "the baseline"
    if round(saving, 2) >= 0:
        return f"{text}, and saves {amount(saving, run.currency)} a year against the {baseline} of {alone}"
    extra = amount(-saving, run.currency)
    return f"{text}, and saves nothing: that is {extra} a year more than the {baseline} of {alone}"
