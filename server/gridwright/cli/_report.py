"""Prints a run's results for people: the top designs, and what the best one costs and saves."""

from collections.abc import Sequence

from gridwright._client._results import flat_row, notice_text, state_name
from gridwright.cli._options import print_json, printable
from gridwright.cli._tables import column, number, print_table
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate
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


def _size_columns(shown: Sequence[Candidate]) -> list[tuple[str, list[str]]]:
    sizes = shown[0].design.sizes
    columns = []
    for place, size in enumerate(sizes):
        several = sum(other.asset == size.asset for other in sizes) > 1
        header = f"{size.asset}.{size.name}" if several else size.asset
        columns.append((f"{header}\n{size.unit}", column([own.design.sizes[place].value for own in shown])))
    return columns


def _print_columns(columns: Sequence[tuple[str, list[str]]]) -> None:
    print_table([header for header, _ in columns], zip(*(cells for _, cells in columns), strict=True))


def _print_plan(results: Results, top: int) -> None:
    shown = results.candidates[:top]
    objectives = [flat_row(own)["objective"] for own in shown]
    _print_columns(
        [
            ("#", [str(own.index) for own in shown]),
            ("day", [own.day or "-" for own in shown]),
            *_size_columns(shown),
            (f"objective\n{results.run.currency}", column(objectives)),
        ]
    )
    if more := len(results.candidates) - len(shown):
        _say(f"... and {more} more; --top shows them.")


def _print_ranking(results: Results, top: int) -> None:
    run = results.run
    designs: dict[tuple[str, ...], Candidate] = {}
    for own in sorted(results.candidates, key=lambda own: own.rank):  # Days that find the same design share a row.
        designs.setdefault(tuple(f"{size.value:.9g}" for size in own.design.sizes), own)
    shown = list(designs.values())[:top]
    rows = [flat_row(own) for own in shown]
    known = {metric.name: metric for metric in run.metrics}
    heaviest_first = sorted(run.weights, key=lambda name: (-run.weights[name], name))
    weighted = {name: run.weights[name] for name in heaviest_first if run.weights[name]}
    marked = any(own.broken_limits for own in shown)
    names = [name for name in dict.fromkeys([*_ALWAYS_SHOWN, *weighted, *["LPSP"] * marked]) if name in known]

    columns = [
        ("rank", [f"{own.rank}{'!' if own.broken_limits else '*' if own.pareto else ' '}" for own in shown]),
        ("#", [str(own.index) for own in shown]),
        *_size_columns(shown),
        (f"investment\n{run.currency}", column([own.costs.investment for own in shown])),
    ]
    for name in names:
        values = [row[name] for row in rows]
        percent = ["-" if value is None else f"{100 * value:z.1f}" for value in values]
        columns.append((f"{name}\n{known[name].unit or '%'}", column(values) if known[name].unit else percent))
    _print_columns(columns)
    _say("", "; ".join(f"{name}: {known[name].title[:1].lower()}{known[name].title[1:]}" for name in names) + ".")
    key = "* on the Pareto front" + "; ! breaks a limit" * marked + "; # the candidate's index."
    key += " A design is listed once." * (shown[-1].rank > len(shown))
    _say(f"Ranked by {', '.join(f'{name} x {weight:g}' for name, weight in weighted.items())}. {key}")


def _verdict(results: Results, best: Candidate) -> list[str]:
    run = results.run
    lead = "The design" if run.candidate_count == 1 else "The best design"
    lines = [f"{lead}, {_design(best)}, {_money(run, best)}."]
    lines += [f"It breaks {notice_text(limit)}" for limit in best.broken_limits]
    # Weights can favour a design that costs far more. Whoever pays should see that.
    peers = [own for own in results.candidates if not own.broken_limits]
    cheapest = min(peers, key=lambda own: own.costs.total_per_year, default=best)
    if (cost := _amount(run, cheapest.costs.total_per_year)) != _amount(run, best.costs.total_per_year):
        place = f"#{cheapest.index}, rank {cheapest.rank}"
        lines.append(f"The cheapest candidate ({place}), {_design(cheapest)}, costs {cost} a year.")
    return lines


def _design(candidate: Candidate) -> str:
    parts = [f"{number(size.value)} {size.unit} of {size.asset}" for size in candidate.design.sizes]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "with nothing to size"


def _amount(run: Run, money: float) -> str:
    return f"{money:z,.{0 if abs(money) >= 100 else 2}f} {run.currency}"


def _money(run: Run, candidate: Candidate) -> str:
    costs = candidate.costs
    text = f"costs {_amount(run, costs.investment)} to build and {_amount(run, costs.total_per_year)} a year all told"
    if not costs.HasField("baseline_per_year"):
        return f"{text}; there is no baseline to measure savings against"
    saving, baseline = costs.baseline_per_year - costs.total_per_year, _amount(run, costs.baseline_per_year)
    if round(saving, 2) >= 0:
        return f"{text}, and saves {_amount(run, saving)} a year against the {baseline} of building nothing"
    extra = _amount(run, -saving)
    return f"{text}, and saves nothing: that is {extra} a year more than the {baseline} of building nothing"
