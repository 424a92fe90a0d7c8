"""One design as a web page that needs nothing but itself."""

from datetime import UTC, date, timedelta
from importlib.resources import files

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from gridwright._client import _verdict
from gridwright._client._errors import invalid
from gridwright._client._results import distinct_designs, notice_text
from gridwright.client import Client, GridwrightError, Results
from gridwright.v1.common_pb2 import STAGE_EVALUATE
from gridwright_dashboard._views import answer, candidates, dispatch, money, robustness, site, style, table
from gridwright_dashboard._views.assumptions import assumptions, by_group
from gridwright_dashboard._views.balance import days_of
from gridwright_dashboard._views.schema import Catalogue
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.words import step_text

_ALTERNATIVES = 5


def report_html(client: Client, results: Results, index: int) -> str:
    """For a sweep, it is the report of that point's own run."""
    run = results.run
    whole = client.traces(run.id, index, most_points=1)  # It refuses what is not there, or not operated.
    candidate = results.candidates[index]
    if run.HasField("sweep"):
        return report_html(client, client.results(candidate.point.run_id), candidate.point.candidate_index)
    if run.completed_stage < STAGE_EVALUATE:
        raise invalid("run_id", f"the run {run.id} is not ranked yet", "Run evaluate on it first.")
    study = Study(results, client.scenario(run.revision_id))
    effective, years = client.scenario(run.revision_id, effective=True), client.cash_flow(run.id, index)
    sizes = (candidate.design.stages[0] if candidate.design.stages else candidate.design).sizes
    first_day, last_day = days_of(whole.axis)
    weeks = {
        f"{first.day} {first:%B} to {last.day} {last:%B}": dispatch.dispatch(
            study, client.traces(run.id, index, first_day=first, last_day=last, most_points=700), sizes
        )
        for first, last in _weeks(first_day, last_day)
    }
    designs = distinct_designs(results.candidates)
    shown = designs[:_ALTERNATIVES]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["chart"] = _chart
    template = environment.from_string(files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8"))
    return template.render(
        run=run,
        study=study,
        candidate=candidate,
        created=run.create_time.ToDatetime(UTC),
        first_day=first_day,
        last_day=last_day,
        timezone=whole.axis.timezone,
        step=step_text(whole.axis.step_minutes),
        days=whole.axis.steps * whole.axis.step_minutes / 1440,
        several_years=len(whole.years) > 1,
        outcome=_verdict.outcome(run, candidate),
        caveats=[
            *_verdict.caveats(candidate),
            *map(notice_text, candidate.shortfalls),
            *answer.qualifications(study, candidate),
        ],
        others=_verdict.others(results, candidate),
        answer=answer,
        site=site,
        money=money,
        years=years,
        totals=client.totals(run.id, index),
        energy_flow=dispatch.energy_flow(study, whole),
        weeks=weeks,
        outages=_outages(client, run.id, index),
        trade_off=_trade_off(client, study, index) if len(designs) > 1 else None,
        alternatives=answer.designs_table(study, shown + [candidate] * (candidate not in shown)),
        weights={study.metrics[name].title: weight for name, weight in sorted(run.weights.items()) if weight},
        assumptions=by_group(
            [
                own
                for own in assumptions(Catalogue(client.plugins()), effective, study.document)
                if not own.path.startswith("evaluate.")
            ]
        ),
        operate=effective["operate"],
        warnings=results.warnings,
        table_css=Markup(table.CSS),
        plotly_js=Markup(get_plotlyjs()),
        plotly_config=style.CONFIG | {"displayModeBar": False},
    )


def _weeks(first: date, last: date) -> list[tuple[date, date]]:
    """The first, and if the study is long enough, one in another season."""
    starts = [first, first + (last - first) // 2] if (last - first).days > 90 else [first]
    return [(start, min(start + timedelta(6), last)) for start in starts]


def _outages(client: Client, run_id: str, index: int) -> tuple[str, go.Figure] | None:
    try:
        starts = client.survival(run_id, index)
    except GridwrightError as error:
        if error.reason not in ("NO_CONNECTION", "NOT_SIMULABLE"):
            raise
        return None
    return robustness.survival_text(starts), robustness.survival(starts)


def _trade_off(client: Client, study: Study, index: int) -> go.Figure:
    x, y = candidates.usual_axes(study)
    front = [own.index for own in client.rank(study.run.id, {x: 1, y: 1}).candidates if own.pareto]
    return candidates.trade_off(study, x, y, front, index)


def _chart(figure: go.Figure) -> Markup:
    """Plotly's JSON has no bare `<`, so no name can end the script."""
    figure.update_layout(template="plotly_white", font_family="system-ui, sans-serif")
    page = Markup('<div class="chart" style="height: {}px"><script type="application/json">{}</script></div>')
    return page.format(figure.layout.height, Markup(figure.to_json()))
