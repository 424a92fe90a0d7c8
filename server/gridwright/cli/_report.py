"""Prints a run's results for people, as tables of designs."""

from collections.abc import Sequence

from gridwright._client._numbers import column, percent
from gridwright._client._results import distinct_designs, flat_row, metrics_dict, state_name
from gridwright._client._verdict import verdict
from gridwright.cli._columns import ALWAYS_SHOWN, design_columns, metric_columns, size_columns
from gridwright.cli._options import print_json
from gridwright.cli._site import print_site
from gridwright.cli._sweep import print_sweep
from gridwright.cli._tables import print_columns, say
from gridwright.client import Results
from gridwright.v1.candidate_pb2 import Candidate
from gridwright.v1.common_pb2 import STAGE_OPERATE, STAGE_PLAN
from gridwright.v1.run_pb2 import RUN_STATE_CANCELLED, RUN_STATE_QUEUED, RUN_STATE_RUNNING, RUN_STATE_SUCCEEDED, Run


def print_results(results: Results, top: int, *, json: bool) -> None:
    if json:
        print_json(results.to_dict())
        return
    run, best = results.run, results.best
    seconds = run.plan_seconds + run.operate_seconds + run.evaluate_seconds
    count = (
        f"{run.candidate_count} {'point' if run.HasField('sweep') else 'candidate'}{'s' * (run.candidate_count != 1)}"
    )
    ending = f" in {seconds:.1f} s" if run.state == RUN_STATE_SUCCEEDED else f", {state_name(run)}"
    say(f"{run.scenario_name}, run {run.id}: {count}{ending}", *run.error.message.splitlines(), "")
    if run.HasField("sweep"):
        print_sweep(results)
    elif best:
        _print_ranking(results, top)
        _print_stages(run, best)
        print_site(run, best)
        say("", *verdict(results, best))
        return
    elif results.candidates:
        _print_plan(results, top)
    if (command := next_command(run)) and run.state not in (RUN_STATE_QUEUED, RUN_STATE_RUNNING):
        say("", f"Next: {command}")


def next_command(run: Run) -> str | None:
    if run.state == RUN_STATE_CANCELLED or run.error.reason in ("INTERRUPTED", "DISK_FULL", "NO_WORKERS"):
        return f"gridwright runs resume {run.id}"
    following = {STAGE_PLAN: "operate", STAGE_OPERATE: "evaluate"}.get(run.completed_stage)
    return None if run.HasField("sweep") else following and f"gridwright {following} {run.id}"


def _of_whole_series(candidates: Sequence[Candidate]) -> list[Candidate]:
    return [own for own in candidates if own.method in ("optimal", "frontier", "genetic")]


def _print_plan(results: Results, top: int) -> None:
    """A daily objective is a window's cost, so the two kinds do not share a table."""
    exact, currency = _of_whole_series(results.candidates), results.run.currency
    others = [own for own in results.candidates if not _of_whole_series([own])]
    if shown := others[:top]:
        print_columns(
            [
                ("#", [str(own.index) for own in shown]),
                ("day", [own.day or "-" for own in shown]),
                *design_columns(shown),
                (f"objective\n{currency}", column([flat_row(own)["objective"] for own in shown])),
            ]
        )
        if more := len(others) - len(shown):
            say(f"... and {more} more; --top shows them.")
    if exact:
        say(*[""] * bool(others))
        unit, rows = currency if exact[0].design.stages else f"{currency}/yr", [flat_row(own) for own in exact]
        moving = {
            field: [own.frontier.value if own.frontier.field == field else None for own in exact]
            for field in dict.fromkeys(own.frontier.field for own in exact if own.HasField("frontier"))
        }
        print_columns(
            [
                ("#", [str(own.index) for own in exact]),
                ("method", [own.method for own in exact]),
                *((field.removeprefix("limits."), column(values)) for field, values in moving.items()),
                *design_columns(exact),
                *((f"{name}\n{unit}", column([row[name] for row in rows])) for name in ("objective", "bound")),
                ("gap\n%", ["-" if row["gap"] is None else percent(row["gap"]) for row in rows]),
            ]
        )
        _print_stages(results.run, exact[0])
        print_site(results.run, exact[0])


def _print_stages(run: Run, candidate: Candidate) -> None:
    if not (stages := candidate.design.stages):
        return
    say("", f"What #{candidate.index} builds in each year:", "")
    costs = [own.total_per_year for own in candidate.yearly_costs]
    print_columns(
        [
            ("year", [str(own.year) for own in stages]),
            *size_columns([own.built for own in stages]),
            (f"investment\n{run.currency}", column([own.investment for own in stages])),
            *([(f"total cost\n{run.currency}/yr", column(costs))] if costs else []),
        ]
    )


def _print_ranking(results: Results, top: int) -> None:
    run = results.run
    shown = distinct_designs(results.candidates)[:top]
    known = {metric.name: metric for metric in run.metrics}
    heaviest_first = sorted(run.weights, key=lambda name: (-run.weights[name], name))
    weighted = {name: run.weights[name] for name in heaviest_first if run.weights[name]}
    marked = any(own.broken_limits for own in shown)
    sheds = marked or any(round(metrics_dict(own).get("LPSP") or 0.0, 6) for own in shown)  # Shedding lowers TC.
    names = [name for name in dict.fromkeys([*ALWAYS_SHOWN, *weighted, *["LPSP"] * sheds]) if name in known]

    columns = [
        ("rank", [f"{own.rank}{_mark(own)}" for own in shown]),
        ("#", [str(own.index) for own in shown]),
        *[("method", [own.method for own in shown])] * (len({own.method for own in results.candidates}) > 1),
        *design_columns(shown),
        (f"investment\n{run.currency}", column([own.costs.investment for own in shown])),
    ]
    print_columns([*columns, *metric_columns(run, names, shown)])
    say("", "; ".join(f"{name}: {known[name].title[:1].lower()}{known[name].title[1:]}" for name in names) + ".")
    key = "* on the Pareto front" + "; ! breaks a limit" * marked
    key += "; ~ only screened" * any(own.operation.relaxed for own in shown) + "; # the candidate's index."
    key += " A design is listed once." * (shown[-1].rank > len(shown))
    say(f"Ranked by {', '.join(f'{name} x {weight:g}' for name, weight in weighted.items())}. {key}")


def _mark(candidate: Candidate) -> str:
    marks = "!" * bool(candidate.broken_limits) + "~" * candidate.operation.relaxed
    return marks or ("*" if candidate.pareto else " ")
