"""Prints a run's results for people: the top designs, and what the best one costs and saves."""

from collections.abc import Sequence

from gridwright._client._results import flat_row, notice_text, state_name
from gridwright.cli._options import print_json, printable
from gridwright.cli._tables import column, number, percent, print_table
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate, Size
from gridwright.v1.common_pb2 import STAGE_OPERATE, STAGE_PLAN
from gridwright.v1.run_pb2 import RUN_STATE_QUEUED, RUN_STATE_RUNNING, RUN_STATE_SUCCEEDED, Run

_ALWAYS_SHOWN = ("TC", "TOS", "PGI")


def print_results(results: Results, top: int, *, json: bool) -> None:
    if json:
        print_json(results.to_dict())
        return
    run, best = results.run, results.best
    seconds = run.plan_seconds + run.operate_seconds + run.evaluate_seconds
    count = f"{run.candidate_count} candidate{'s' * (run.candidate_count != 1)}"
    ending = f" in {seconds:.1f} s" if run.state == RUN_STATE_SUCCEEDED else f", {state_name(run)}"
    _say(f"{run.scenario_name}, run {run.id}: {count}{ending}", *run.error.message.splitlines(), "")
    if best:
        _print_ranking(results, top)
        _print_stages(run, best)
        _say("", *_verdict(results, best))
        return
    if results.candidates:
        _print_plan(results, top)
    if (command := next_command(run)) and run.state not in (RUN_STATE_QUEUED, RUN_STATE_RUNNING):
        _say("", f"Next: {command}")


def next_command(run: Run) -> str | None:
    following = {STAGE_PLAN: "operate", STAGE_OPERATE: "evaluate"}.get(run.completed_stage)
    return following and f"gridwright {following} {run.id}"


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def _size_columns(rows: Sequence[Sequence[Size]]) -> list[tuple[str, list[str]]]:
    return [
        (f"{_size_name(size, rows[0])}\n{size.unit}", column([sizes[place].value for sizes in rows]))
        for place, size in enumerate(rows[0])
    ]


def _size_name(size: Size, among: Sequence[Size]) -> str:
    return f"{size.asset}.{size.name}" if sum(other.asset == size.asset for other in among) > 1 else size.asset


def _exact(candidates: Sequence[Candidate]) -> list[Candidate]:
    return [own for own in candidates if own.method in ("optimal", "frontier")]


def _print_columns(columns: Sequence[tuple[str, list[str]]]) -> None:
    print_table([header for header, _ in columns], zip(*(cells for _, cells in columns), strict=True))


def _print_plan(results: Results, top: int) -> None:
    """A daily objective is a window's cost, so the two kinds do not share a table."""
    exact, currency = _exact(results.candidates), results.run.currency
    others = [own for own in results.candidates if not _exact([own])]
    if shown := others[:top]:
        _print_columns(
            [
                ("#", [str(own.index) for own in shown]),
                ("day", [own.day or "-" for own in shown]),
                *_size_columns([own.design.sizes for own in shown]),
                (f"objective\n{currency}", column([flat_row(own)["objective"] for own in shown])),
            ]
        )
        if more := len(others) - len(shown):
            _say(f"... and {more} more; --top shows them.")
    if exact:
        _say(*[""] * bool(others))
        unit, rows = currency if exact[0].design.stages else f"{currency}/yr", [flat_row(own) for own in exact]
        moving = [own.frontier.value if own.HasField("frontier") else None for own in exact]
        _print_columns(
            [
                ("#", [str(own.index) for own in exact]),
                ("method", [own.method for own in exact]),
                *[(exact[-1].frontier.field.removeprefix("limits."), column(moving))] * exact[-1].HasField("frontier"),
                *_size_columns([own.design.sizes for own in exact]),
                *((f"{name}\n{unit}", column([row[name] for row in rows])) for name in ("objective", "bound")),
                ("gap\n%", ["-" if row["gap"] is None else percent(row["gap"]) for row in rows]),
            ]
        )
        _print_stages(results.run, exact[0])


def _print_stages(run: Run, candidate: Candidate) -> None:
    if not (stages := candidate.design.stages):
        return
    _say("", f"What #{candidate.index} builds in each year:", "")
    costs = [own.total_per_year for own in candidate.yearly_costs]
    _print_columns(
        [
            ("year", [str(own.year) for own in stages]),
            *_size_columns([own.built for own in stages]),
            (f"investment\n{run.currency}", column([own.investment for own in stages])),
            *([(f"total cost\n{run.currency}/yr", column(costs))] if costs else []),
        ]
    )


def _print_ranking(results: Results, top: int) -> None:
    run = results.run
    designs: dict[tuple[str, ...], Candidate] = {}
    for own in sorted(results.candidates, key=lambda own: own.rank):  # Days that find the same design share a row.
        sizes = [*own.design.sizes, *(size for stage in own.design.stages for size in stage.sizes)]
        designs.setdefault(tuple(f"{size.value:.9g}" for size in sizes), own)
    shown = list(designs.values())[:top]
    rows = [flat_row(own) for own in shown]
    known = {metric.name: metric for metric in run.metrics}
    heaviest_first = sorted(run.weights, key=lambda name: (-run.weights[name], name))
    weighted = {name: run.weights[name] for name in heaviest_first if run.weights[name]}
    marked = any(own.broken_limits for own in shown)
    names = [name for name in dict.fromkeys([*_ALWAYS_SHOWN, *weighted, *["LPSP"] * marked]) if name in known]

    columns = [
        ("rank", [f"{own.rank}{_mark(own)}" for own in shown]),
        ("#", [str(own.index) for own in shown]),
        *[("method", [own.method for own in shown])] * (len({own.method for own in results.candidates}) > 1),
        *_size_columns([own.design.sizes for own in shown]),
        (f"investment\n{run.currency}", column([own.costs.investment for own in shown])),
    ]
    for name in names:
        values = [row[name] for row in rows]
        shares = ["-" if value is None else f"{100 * value:z.1f}" for value in values]
        columns.append((f"{name}\n{known[name].unit or '%'}", column(values) if known[name].unit else shares))
    _print_columns(columns)
    _say("", "; ".join(f"{name}: {known[name].title[:1].lower()}{known[name].title[1:]}" for name in names) + ".")
    key = "* on the Pareto front" + "; ! breaks a limit" * marked
    key += "; ~ only screened" * any(own.operation.relaxed for own in shown) + "; # the candidate's index."
    key += " A design is listed once." * (shown[-1].rank > len(shown))
    _say(f"Ranked by {', '.join(f'{name} x {weight:g}' for name, weight in weighted.items())}. {key}")


def _mark(candidate: Candidate) -> str:
    marks = "!" * bool(candidate.broken_limits) + "~" * candidate.operation.relaxed
    return marks or ("*" if candidate.pareto else " ")


def _verdict(results: Results, best: Candidate) -> list[str]:
    run = results.run
    lead = "The design" if run.candidate_count == 1 else "The best design"
    lines = [f"{lead}, {_design(best)}, {_money(run, best)}."]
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
    return text + " Operation comes out below it, as it does not pay for the stores' first charge." * gift


def _design(candidate: Candidate) -> str:
    sizes = candidate.design.sizes
    parts = [f"{number(size.value)} {size.unit} of {size.asset}" for size in sizes if size.value or len(sizes) < 3]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "with nothing to size"
    return listed + f" by year {len(candidate.design.stages)}" * bool(candidate.design.stages)


def _amount(run: Run, money: float) -> str:
    return f"{money:z,.{0 if abs(money) >= 100 else 2}f} {run.currency}"


def _money(run: Run, candidate: Candidate) -> str:
    costs = candidate.costs
    build = "to build in the first year" if candidate.design.stages else "to build"
    text = f"costs {_amount(run, costs.investment)} {build} and {_amount(run, costs.total_per_year)} a year all told"
    if not costs.HasField("baseline_per_year"):
        return f"{text}; there is no baseline to measure savings against"
    saving, baseline = costs.baseline_per_year - costs.total_per_year, _amount(run, costs.baseline_per_year)
    alone = "building nothing" if costs.bill_per_year or not costs.fuel_per_year else "the baseline"
    if round(saving, 2) >= 0:
        return f"{text}, and saves {_amount(run, saving)} a year against the {baseline} of {alone}"
    extra = _amount(run, -saving)
    return f"{text}, and saves nothing: that is {extra} a year more than the {baseline} of {alone}"
