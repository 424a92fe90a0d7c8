"""What batteries share, whether they stand or drive."""

from pydantic import Field

from gridwright.sdk import Asset, Current, Terminal, quantity


class Store(Asset):
    """Its flows `charge_kw` and `discharge_kw` are measured at its terminal."""

    current: Current = Field("dc", description="`dc`, or `ac` if it comes with its own converter.")
    charge_efficiency: float = quantity(1.0, "fraction", "Energy stored over energy taken in.", gt=0, le=1)
    discharge_efficiency: float = quantity(1.0, "fraction", "Energy given out over energy drawn.", gt=0, le=1)
    soc_min: float = quantity(0.0, "fraction", "Least state of charge.", ge=0, le=1)
    soc_max: float = quantity(1.0, "fraction", "Highest state of charge.", ge=0, le=1)

    def terminals(self) -> list[Terminal]:
        flows = "charge_kw", "discharge_kw"
        return [Terminal(current=self.current, direction="both", flows=flows, matched=self.current == "ac")]
