"""FileService."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from grpc import ServicerContext

from gridwright._document import plain
from gridwright.api._interceptor import when_ended
from gridwright.api._scenario_message import unpack
from gridwright.api._thinning import envelope, steps_per_point
from gridwright.api._uploads import Files
from gridwright.jobs._draft import draft
from gridwright.jobs._messages import axis_message, notice_message
from gridwright.jobs._trials import Trials
from gridwright.scenario._bill import bill, tariff_in
from gridwright.scenario._problem import Notice
from gridwright.scenario._registry import Registry
from gridwright.scenario._validate import validate_as
from gridwright.sdk import InputError, Series
from gridwright.series._inspect import Inspection, inspect, reader_for
from gridwright.series._reader import about
from gridwright.v1 import file_service_pb2 as pb
from gridwright.v1.file_service_pb2_grpc import FileServiceServicer

_MOST_GAPS = 100
_MOST_INPUTS = 20


class FileService(FileServiceServicer):
    def __init__(self, files: Files, registry: Registry, trials: Trials) -> None:
        self._files = files
        self._registry = registry
        self._trials = trials

    def _contents(self, ids: Mapping[str, str]) -> dict[str, bytes]:
        if len(ids) > _MOST_INPUTS:
            raise InputError("files", f"there are more than {_MOST_INPUTS}", "Send only those that are used.")
        return {name: self._files.content("files", file_id) for name, file_id in ids.items()}

    def InspectFile(self, request: pb.InspectFileRequest, context: ServicerContext) -> pb.InspectFileResponse:
        files = self._contents(request.files)
        series = validate_as(Series, _keys(request.series), self._registry, files)
        with about("", series.file):
            if request.columns_only:
                content = reader_for(files, series, request.timezone)[0].content(series)
                return pb.InspectFileResponse(format=content.format, columns=[own.name for own in content.columns])
            found = inspect(files, series, request.timezone)
        response = _inspection_message(found)
        if request.preview_points:
            values, minutes = found.samples.values, found.samples.cell_minutes
            length = steps_per_point(len(values), minutes, request.preview_points, 1, "preview_points")
            response.preview.minutes_per_point, response.preview.unit = length * minutes, found.dimension
            response.preview.envelope.CopyFrom(envelope(values, length))
        return response

    def ComputeBill(self, request: pb.ComputeBillRequest, context: ServicerContext) -> pb.ComputeBillResponse:
        files, name = self._contents(request.files), request.tariff_file
        tariff = plain(unpack(request.tariff), "tariff") if request.HasField("tariff") else None
        ended = when_ended(context)
        if tariff is None and name in files:
            tariff = self._trials.among_tariffs(partial(tariff_in, name, files[name], self._registry), ended)
        if tariff is None:
            cause = f"{name} holds no tariff that is known here" if name in files else "no tariff was sent"
            raise InputError("tariff", cause, "Give a URDB rate, or YAML such as {kind: flat, price_per_kwh: 0.2}.")
        document = {"load": _keys(request.load), "tariff": tariff}
        document |= {"generation": _keys(request.generation)} if request.HasField("generation") else {}
        billed = self._trials.among_tariffs(partial(bill, document, files, request.timezone, self._registry), ended)
        whole = {name: own.max() if name == "peak_kw" else own.sum() for name, own in billed.months.items()}
        return pb.ComputeBillResponse(
            charges=pb.Charges(**whole),
            months=[
                pb.MonthlyBill(
                    month=month, charges=pb.Charges(**{name: own[at] for name, own in billed.months.items()})
                )
                for at, month in enumerate(billed.axis.months)
            ],
            axis=axis_message(billed.axis),
            warnings=map(notice_message, billed.notices),
        )

    def DraftScenario(self, request: pb.DraftScenarioRequest, context: ServicerContext) -> pb.DraftScenarioResponse:
        if len(request.inputs) > _MOST_INPUTS:
            raise InputError("inputs", f"there are more than {_MOST_INPUTS}", "Add the others to the scenario by hand.")
        inputs, files = list(map(_keys, request.inputs)), self._contents(request.files)
        task = partial(draft, request.name, inputs, files, request.timezone, self._registry)
        done = self._trials.among_tariffs(task, when_ended(context))
        warnings = map(notice_message, done.notices)
        return pb.DraftScenarioResponse(document=done.document, warnings=warnings, valid=done.valid)


def _keys(series: pb.SeriesFile) -> dict[str, Any]:
    return {"file": series.file, **unpack(series)}


def _inspection_message(found: Inspection) -> pb.InspectFileResponse:
    gaps, samples = found.gaps, found.samples
    message = pb.InspectFileResponse(
        format=found.content.format,
        kind=pb.SeriesKind.Value(f"SERIES_KIND_{found.kind.upper()}"),
        columns=[column.name for column in found.content.columns],
        column=found.column,
        unit=found.unit.label if found.unit else "kW" if found.kind == "load" else "",
        currency=(found.unit and found.unit.currency) or "",
        stamps=samples.mark,
        axis=axis_message(found.axis),
        undated=found.undated,
        timezone_known=found.timezone_known,
        gap_count=len(gaps.firsts),
        warnings=[notice_message(Notice(*note)) for note in found.notes],
        latitude=found.content.latitude,
        longitude=found.content.longitude,
    )
    for name, figure in found.figures.items():
        setattr(message, name, figure)
    hours, too_long = gaps.hours, gaps.too_long
    for at in np.sort(np.argsort(-hours, kind="stable")[:_MOST_GAPS]).tolist():
        gap = message.gaps.add(hours=hours[at], filled=not too_long[at])
        gap.start_time.FromSeconds(samples.minute_at(int(gaps.firsts[at])) * 60)
    return message
