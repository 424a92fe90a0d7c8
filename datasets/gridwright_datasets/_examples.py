"""The list of examples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files

from gridwright_datasets._house import house_csv


@dataclass(frozen=True)
class Example:
    scenario_file: str
    description: str
    files: Mapping[str, Callable[[], bytes]]
    """What makes each file that the scenario names."""

    def document(self) -> str:
        return files(__package__).joinpath(self.scenario_file).read_text(encoding="utf-8")


EXAMPLES = {
    "house": Example(
        "house.yaml",
        "PV and a battery for a household in Greensboro, North Carolina, on a time-of-use tariff.",
        {"house.csv": house_csv},
    ),
}
