"""The sentences that close a study: what the best design is, and what it costs and saves."""

from gridwright._client._results import metrics_dict, notice_text
from gridwright.cli._columns import is_placed
from gridwright.cli._tables import number
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.run_pb2 import Run


def verdict(results: Results, best: Candidate) -> list[str]:
    run = results.run
    lead = "The design" if run.candidate_count == 1 else "The best design"
    lines = [f"{lead}, {_design(best)}, {_money(run, best)}."]
    metrics = metrics_dict(best)
    if (years := metrics.get("payback_years")) is not None:
        returns = "" if (rate := metrics.get("IRR")) is None else f", and it returns {rate:.1%} a year"
        lines.append(f"Without discounting it pays back in {years:.1f} years{returns}.")
    lines += [f"It breaks {notice_text(limit)}" for limit in best.broken_limits]
    lines += ["It was only screened, so it costs more than that. Raise operate.shortlist."] * best.operation.relaxed
    lines += [_against_bound(run, own) for own in results.candidates if own.method == "optimal"]
    # Weights can favour a design that costs far more. Whoever pays should see that.
    peers = [own for own in results.candidates if not (own.broken_limits or own.operation.relaxed)]
    cheapest = min(peers, key=lambda own: own.costs.total_per_year, default=best)
    if (cost := _amount(run, cheapest.costs.total_per_year)) != _amount(run, best.costs.total_per_year):
        place = f"#{cheapest.index}, rank {cheapest.rank}"
        lines.append(f"The cheapest candidate ({place}), {_design(cheapest)}, costs {cost} a year.")
    return lines


def _against_bound(run: Run, optimum: Candidate) -> str:
    if optimum.broken_limits and not optimum.HasField("gap"):
        return f"The exact planner found no design that keeps every limit: its #{optimum.index} breaks one."
    staged = bool(optimum.design.stages)
    when, achieved = (
        ("in present value", optimum.costs.net_present) if staged else ("a year", optimum.costs.total_per_year)
    )
    text = (
        f"The optimal plan (#{optimum.index}, rank {optimum.rank}) costs {_amount(run, optimum.objective)} {when} "
        f"with perfect foresight, and {_amount(run, achieved)} as operated"
    )
    text += f"; the proven bound is {_amount(run, optimum.bound)}." if optimum.HasField("bound") else "."
    gift = optimum.HasField("bound") and round(achieved - optimum.bound) < 0 and not optimum.broken_limits
    return text + " Operation can cost less: for one thing, it does not pay for the stores' first charge." * gift


def _design(candidate: Candidate) -> str:
    sizes = [size for size in candidate.design.sizes if not is_placed(size)]
    parts = [f"{number(size.value)} {size.unit} of {size.asset}" for size in sizes if size.value or len(sizes) < 3]
    parts += [f"{own.bus} as {own.type.upper()}" for own in candidate.design.buses if candidate.bus_choices]
    nothing = "with converters alone" if len(sizes) < len(candidate.design.sizes) else "with nothing to size"
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or nothing
    return listed + f" by year {len(candidate.design.stages)}" * bool(candidate.design.stages)


def _amount(run: Run, money: float) -> str:
    return f"{money:z,.{0 if abs(money) >= 100 else 2}f} {run.currency}"


def _money(run: Run, candidate: Candidate) -> str:
    costs = candidate.costs
    build = "to build in the first year" if candidate.design.stages else "to build"
    build += f", of which a grant pays {_amount(run, costs.grant)}," * bool(costs.grant)
    text = f"costs {_amount(run, costs.investment)} {build} and {_amount(run, costs.total_per_year)} a year all told"
    if not costs.HasField("baseline_per_year"):
        return f"{text}; there is no baseline to measure savings against"
    saving, baseline = costs.baseline_per_year - costs.total_per_year, _amount(run, costs.baseline_per_year)
    alone = "building nothing" if costs.bill_per_year or not costs.fuel_per_year else "the baseline"
    if round(saving, 2) >= 0:
        return f"{text}, and saves {_amount(run, saving)} a year against the {baseline} of {alone}"
    extra = _amount(run, -saving)
    return f"{text}, and saves nothing: that is {extra} a year more than the {baseline} of {alone}"
