"""Puts the converters that each terminal calls for between the assets and their buses."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from gridwright._errors import plugin_code
from gridwright.scenario._schema import Scenario
from gridwright.sdk import Converter, Current, Flow, InputError, Terminal
from gridwright.sdk._errors import suggest

BusTypes = Mapping[str, Current]
"""By bus, for those that have a type."""
CURRENTS: tuple[Current, ...] = ("ac", "dc")


def asset_field(name: str) -> str:
    """Where the scenario describes an asset. A placed converter is called `asset.converter`; no other has a dot."""
    return f"converters.{name.split('.')[1]}" if "." in name else f"assets.{name}"


@dataclass(frozen=True)
class Placed:
    converter: Converter
    """On the terminal's bus."""
    asset: str
    terminal: Terminal

    def factors(self, flows: Collection[Flow]) -> list[dict[Flow, float] | None]:
        """Which flows make up what the asset gives there, and what it wants. `None` where it never does."""
        terminal = self.terminal
        own = [flow for flow in flows if flow.asset == self.asset and flow.name in terminal.flows]

        def net(sign: int) -> dict[Flow, float]:
            chosen = (flow for flow in own if terminal.direction != "both" or flow.role.sign == sign)
            return {flow: sign * flow.role.sign * terminal.share for flow in chosen}

        return [None if terminal.direction == "in" else net(1), None if terminal.direction == "out" else net(-1)]


@dataclass(frozen=True)
class _Need:
    asset: str
    terminal: Terminal
    bus: str
    bus_type: Current

    @property
    def currents(self) -> tuple[Current, Current]:
        """In the direction of the flow."""
        own = self.terminal.current
        return (self.bus_type, own) if self.terminal.direction == "in" else (own, self.bus_type)

    def __str__(self) -> str:
        first, second = (current.upper() for current in self.currents)
        return f"between {first} and {second}" if self.terminal.direction == "both" else f"from {first} to {second}"


def open_buses(scenario: Scenario) -> list[str]:
    """Those whose type the planner chooses."""
    return [name for name in sorted(scenario.buses) if scenario.buses[name].type == "choose"]


def bus_types(scenario: Scenario, chosen: Current) -> dict[str, Current]:
    """With every open bus of one type."""
    typed = {name: bus.type for name, bus in sorted(scenario.buses.items())}
    return {name: chosen if own == "choose" else own for name, own in typed.items() if own is not None}


def place_converters(scenario: Scenario, types: BusTypes) -> dict[str, Placed]:
    placed: dict[str, Placed] = {}
    for need in _needs(scenario, types):
        if (model := _model_for(scenario, need)) is not None:
            name = f"{need.asset}.{model}"
            name += f".{need.bus}" * (need.bus != scenario.assets[need.asset].bus)
            name += f".{len(placed)}" * (name in placed)
            converter = scenario.converters[model].model_copy(update={"bus": need.bus})
            placed[name] = Placed(converter, need.asset, need.terminal)
    return placed


def _terminals(scenario: Scenario, name: str) -> list[Terminal]:
    asset = scenario.assets[name]
    with plugin_code(asset_field(name), asset.kind):
        return list(asset.terminals())


def _needs(scenario: Scenario, types: BusTypes) -> Iterator[_Need]:
    for name, asset in scenario.assets.items():
        for terminal in _terminals(scenario, name):
            bus = terminal.bus or asset.bus
            if bus in types and terminal.share and not (terminal.matched and terminal.current == types[bus]):
                yield _Need(name, terminal, bus, types[bus])


def _fits(converter: Converter, takes: Current | None, gives: Current | None) -> bool:
    ways = [(converter.takes, converter.gives), *[(converter.gives, converter.takes)] * converter.both_ways]
    return any(takes in (None, first) and gives in (None, second) for first, second in ways)


def _model_for(scenario: Scenario, need: _Need) -> str | None:
    """One that names the asset comes before one for all, and a one-way model before one that works both ways."""
    order = {
        name: (own.serves is None, own.both_ways)
        for name, own in sorted(scenario.converters.items())
        if need.asset in (own.serves or [need.asset])
        and _fits(own, *need.currents)
        and (own.both_ways or need.terminal.direction != "both")
    }
    first = [name for name in order if order[name] == min(order.values())]
    if len(first) > 1:
        cause = f"it and {first[0]} both convert {need} for {need.asset}"
        raise InputError(f"converters.{first[1]}", cause, "Give each the assets that it serves, or remove one.")
    if not first and need.terminal.current != need.bus_type:
        cause = f"{need.asset} needs one {need} to join '{need.bus}' as a{'n' * (need.bus_type == 'ac')} "
        raise InputError("converters", f"{cause}{need.bus_type.upper()} bus", "Add one of a kind that does that.")
    return first[0] if first else None


def check_wiring(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Refuses what cannot be wired, for either type of an open bus. Yields the field and text of each warning."""
    _check_names(scenario)
    for name, asset in scenario.assets.items():
        bus = scenario.buses.get(asset.bus)
        if isinstance(asset, Converter):
            _check_link(scenario, name, asset)
        elif bus and bus.type and not _terminals(scenario, name):
            yield asset_field(name), "its plugin says neither AC nor DC, so it joins the bus with no converter."
    yield from _lone_buildings(scenario)
    used, direct = set(), {}
    for current in CURRENTS:
        for need in _needs(scenario, bus_types(scenario, current)):
            used.add(model := _model_for(scenario, need))
            if model is None and scenario.converters:
                direct[need.asset, need.bus] = need
    for current in CURRENTS:
        if names := list(dict.fromkeys(need.asset for need in direct.values() if need.bus_type == current)):
            own = current.upper()
            yield (
                "converters",
                f"none is from {own} to {own}, so on such a bus nothing is paid or lost for {', '.join(names)}.",
            )
    for name, converter in scenario.converters.items():
        if converter.serves and name not in used:
            yield f"converters.{name}.serves", "none of these assets calls for such a converter, so it is not used."


def _lone_buildings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    buses = [*scenario.buses, *(asset.bus for asset in scenario.assets.values())]
    buildings = {bus: (bus in scenario.buses and scenario.buses[bus].building) or bus for bus in buses}
    loaded = {buildings[asset.bus] for asset in scenario.assets.values() if asset.axis_field}
    for bus, building in buildings.items():
        if building not in loaded | {bus} and list(buildings.values()).count(building) == 1:
            said = f"the building '{building}' has no other bus and no load."
            yield f"buses.{bus}.building", f"{said} {suggest(building, sorted(loaded))}".strip()


def _check_names(scenario: Scenario) -> None:
    known = [asset.bus for asset in scenario.assets.values()]
    known += [asset.to for asset in scenario.assets.values() if isinstance(asset, Converter) and asset.to]
    known += [own.bus for name in scenario.assets for own in _terminals(scenario, name) if own.bus]
    for name in scenario.buses:
        if name not in known:
            raise InputError(f"buses.{name}", "no asset is on this bus", suggest(name, known))
    for name, converter in scenario.converters.items():
        for asset in converter.serves or ():
            if asset not in scenario.assets:
                raise InputError(
                    f"converters.{name}.serves", f"there is no asset '{asset}'", suggest(asset, scenario.assets)
                )
    if scenario.converters and not bus_types(scenario, "ac"):
        fix = f"Set buses.{known[0]}.type to ac, dc or choose."
        raise InputError("converters", "no bus has a type, so none of them would be used", fix)
    if (undecided := open_buses(scenario)) and not scenario.converters:
        cause = "AC and DC differ only by their converters, and there are none"
        raise InputError(f"buses.{undecided[0]}.type", cause, "List them under converters.")


def _check_link(scenario: Scenario, name: str, link: Converter) -> None:
    field, types = asset_field(name), bus_types(scenario, "ac")
    if link.serves:
        raise InputError(f"{field}.serves", "this key is for one under converters", "Remove it, or move it there.")
    if link.to in (None, link.bus):
        cause = "a converter under assets joins its bus to another"
        raise InputError(f"{field}.to", cause, "Name that bus, or move it to converters.")
    assert link.to is not None
    for bus in sorted({link.bus, link.to} & set(open_buses(scenario))):
        cause = f"it is built for one kind of current, but the type of '{bus}' is left to the planner"
        raise InputError(field, cause, f"Set buses.{bus}.type to ac or dc.")
    if not _fits(link, types.get(link.bus), types.get(link.to)):
        given = " and ".join(f"'{bus}' is {types[bus].upper()}" for bus in (link.bus, link.to) if bus in types)
        cause = f"a {link.kind} takes {link.takes.upper()} from bus and gives {link.gives.upper()} to `to`, but {given}"
        raise InputError(field, cause, "Swap the two, or take another kind.")
