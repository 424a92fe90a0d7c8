"""What the planners and the operator tell the user of a model that has no solution, or no best one."""

from collections.abc import Iterable

from gridwright._errors import Failure, refuse
from gridwright.sdk import InputError

NEEDS_BOUND = "the prices would reward flows that go both ways at once, and it takes a limit to rule that out"


def no_dispatch(stamp: str) -> Failure:
    cause = f"the assets' own rules cannot all hold in the window from {stamp}"
    fix = "Shedding load does not help: look for power that must be produced and has nowhere to go."
    return refuse(InputError("assets", cause, fix), reason="INFEASIBLE")


def no_best_design(sizes: Iterable[str], caps: Iterable[str], *, proved: bool, when: str = "") -> Failure:
    """`sizes` are the fields of those that grow without end, and `caps` those that could limit the flows that do."""
    sizes, caps = list(dict.fromkeys(sizes)), list(dict.fromkeys(caps))
    what = "a larger size always earns more than it costs" if sizes else "some flow earns money without end"
    cause = f"{what}, so no design is best" if proved else NEEDS_BOUND
    fix = f"Set {' or '.join([*(f'{size}.max' for size in sizes), *caps]) or 'a limit'}."
    return refuse(InputError([*sizes, *caps, "assets"][0], f"{when} {cause}".lstrip(), fix), reason="UNBOUNDED")
