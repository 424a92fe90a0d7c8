"""The list of examples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.resources import files

from gridwright_datasets._cabin import cabin_csv
from gridwright_datasets._house import house_csv


@dataclass(frozen=True)
class Example:
    scenario_file: str
    description: str
    files: Mapping[str, Callable[[], bytes]]
    """What makes each file that the scenario names."""

    def document(self) -> str:
        return files(__package__).joinpath(self.scenario_file).read_text(encoding="utf-8")


def _typical_year(name: str) -> bytes:
    """One of NREL's TMY3 files that pvlib ships."""
    return files("pvlib").joinpath("data", name).read_bytes()


_GREENSBORO = {"greensboro.csv": partial(_typical_year, "723170TYA.CSV")}

EXAMPLES = {
    "house": Example(
        "house.yaml",
        "PV and a battery for a household in Greensboro, North Carolina, on a time-of-use tariff.",
        {"house.csv": house_csv},
    ),
    "rooftop": Example(
        "rooftop.yaml", "Whole panels and batteries within a budget and a roof, with load shedding.", _GREENSBORO
    ),
    "factory": Example(
        "factory.yaml", "Five yearly stages for a growing factory, with five diesel units to choose from.", _GREENSBORO
    ),
    "tower": Example(
        "tower.yaml",
        "Three buildings with 100 cars each, which trade and choose between an AC and a DC bus.",
        _GREENSBORO,
    ),
    "offgrid": Example(
        "offgrid.yaml",
        "PV, a lead-acid battery and a supercapacitor for a home with no grid, by a genetic search under rules.",
        {"cabin.csv": cabin_csv} | _GREENSBORO,
    ),
    "island": Example(
        "island.yaml",
        "Wind, PV, a battery and two committed diesel generators for a village with no grid.",
        {"sand_point.csv": partial(_typical_year, "703165TY.csv")},
    ),
}
