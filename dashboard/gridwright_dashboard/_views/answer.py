"""What a design is, costs and saves, in a few figures and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridwright._client._numbers import amount, column, number
from gridwright._client._results import is_placed, metrics_dict
from gridwright.v1.candidate_pb2 import Candidate, Size
from gridwright_dashboard._views.study import Study
from gridwright_dashboard._views.table import Table
from gridwright_dashboard._views.words import metric_heading, metric_label, metric_text, sentence, size_names, size_text

_LEAST_SIZE = 1e-4
_QUALIFYING = "time", "stand_ins"


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Part:
    name: str
    size: str
    colour: str


def parts(study: Study, candidate: Candidate) -> list[Part]:
    """What to build, without the converters."""
    sizes = [own for own in candidate.design.sizes if not is_placed(own)]
    names = size_names(sizes)
    added = [
        Size(asset=own.asset, name=own.name, unit=own.unit, value=own.value - study.existing(own)) for own in sizes
    ]
    return [
        Part(names[own.asset, own.name], size_text(own), study.colour(own.asset))
        for own in added
        if own.value >= _LEAST_SIZE
    ]


def qualifications(study: Study, candidate: Candidate) -> list[str]:
    """What must be read beside the headlines, and not among the other warnings."""
    lines = [sentence(own.message) for own in study.run.warnings if own.field in _QUALIFYING]
    standing = [
        f"{number(had)} {own.unit} of {own.asset}" for own in candidate.design.sizes if (had := study.existing(own))
    ]
    if standing:
        lines.insert(
            0,
            f"{', '.join(standing)} stands already, and what it saves counts in the savings and the payback. "
            "To judge the new equipment alone, compare with a run that adds nothing.",
        )
    return lines


def parts_note(candidate: Candidate) -> str:
    design = candidate.design
    unbuilt = [own.asset for own in design.sizes if not is_placed(own)]
    unbuilt = [
        name
        for name in dict.fromkeys(unbuilt)
        if all(own.value < _LEAST_SIZE for own in design.sizes if own.asset == name)
    ]
    notes = [f"By year {len(design.stages)}."] * bool(design.stages)
    notes += [f"Sized for the three days from {candidate.day} alone."] * bool(
        candidate.day and not candidate.HasField("costs")
    )
    notes += [f"Not built: {', '.join(unbuilt)}."] * bool(unbuilt)
    notes += [f"Buses: {', '.join(f'{own.bus} {own.type.upper()}' for own in design.buses)}."] * bool(design.buses)
    return " ".join(notes)


def headlines(study: Study, candidate: Candidate) -> list[Headline]:
    costs, currency, metrics = candidate.costs, study.run.currency, metrics_dict(candidate)
    grant = f", after a grant of {amount(costs.grant, currency)}" * bool(costs.grant)
    cost = Headline(
        "Costs to build in year 1" if candidate.design.stages else "Costs to build",
        amount(costs.investment, currency),
        f"Equipment, upkeep and energy come to {amount(costs.total_per_year, currency)} a year{grant}",
    )
    return [cost, _savings(candidate, currency), _payback(candidate), _sufficiency(metrics)]


def _savings(candidate: Candidate, currency: str) -> Headline:
    costs = candidate.costs
    if not costs.HasField("baseline_per_year"):
        return Headline("Saves a year", "Unknown", "No grid or generator gives a cost to compare with")
    net = costs.baseline_per_year - costs.total_per_year
    lower = costs.baseline_per_year - costs.bill_per_year - costs.fuel_per_year
    spent = "Bills and fuel" if costs.fuel_per_year else "Bills"
    note = (
        f"After paying for the equipment. {spent} {'fall' if lower >= 0 else 'rise'} by {amount(abs(lower), currency)}"
    )
    return Headline("Saves a year" if round(net, 2) >= 0 else "Costs more each year", amount(abs(net), currency), note)


def _payback(candidate: Candidate) -> Headline:
    metrics, label = metrics_dict(candidate), "Pays back in"
    if not candidate.costs.HasField("baseline_per_year"):
        return Headline(label, "Unknown", "There are no savings to count")
    if not (candidate.costs.investment or any(own.investment for own in candidate.design.stages)):
        return Headline(label, "-", "Nothing is invested")
    if (years := metrics.get("payback_years")) is None:
        return Headline("Pays back", "Never", "Not within the project's years")
    rate = metrics.get("IRR")
    return Headline(
        label, f"{years:.1f} years", "Undiscounted" + ("" if rate is None else f". It returns {rate:.1%} a year")
    )


def _sufficiency(metrics: dict[str, float | None]) -> Headline:
    hours, share, shed = (metrics.get(name) for name in ("PGI", "renewable_share", "LPSP"))
    note = "Of all hours" + ("" if share is None else f". Renewable share: {_share(share)}")
    note += f". Unserved: {shed:.2%}" if shed and round(shed, 6) else ""
    return Headline("Self-sufficient", "-" if hours is None else _share(hours), note)


def _share(fraction: float) -> str:
    """Nearly all is not rounded to all."""
    return f"{min(fraction, 0.999):.1%}" if 0.995 <= fraction < 1 - 1e-9 else f"{fraction:.0%}"


def metrics_table(study: Study, candidate: Candidate) -> Table:
    values = metrics_dict(candidate)
    rows = [
        (metric_label(own), metric_text(own, values.get(name)), own.unit or "%", " ".join(own.description.split()))
        for name, own in sorted(study.metrics.items(), key=lambda item: item[1].category)
    ]
    return Table(["Figure", "Value", "Unit", "Meaning"], rows, words=(0, 2, 3))


def converters_table(candidate: Candidate) -> Table:
    placed = [own for own in candidate.design.sizes if is_placed(own) and own.value >= _LEAST_SIZE]
    return Table(
        ["Asset", "Converter", "Rating"], [(*own.asset.split(".")[:2], size_text(own)) for own in placed], (0, 1)
    )


def designs_table(study: Study, shown: Sequence[Candidate]) -> Table:
    names = [name for name in dict.fromkeys(["TC", "TOS", "PGI", *study.run.weights]) if name in study.metrics]
    names += ["LPSP"] * ("LPSP" not in names and any(round(study.shown(own, "LPSP") or 0, 4) for own in shown))
    columns = {
        "Rank": list(map(_rank_text, shown)),
        **{size.heading: column([size.values[own.index] for own in shown]) for size in study.sizes if size.varies},
        f"Investment ({study.run.currency})": [number(own.costs.investment) for own in shown],
        **{metric_heading(study.metrics[name]): column([study.shown(own, name) for own in shown]) for name in names},
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _rank_text(candidate: Candidate) -> str:
    """With what makes its costs look lower than they are."""
    caveats = " (breaks a limit)" * bool(candidate.broken_limits) + " (only screened)" * candidate.operation.relaxed
    return f"{candidate.rank}{caveats}"
