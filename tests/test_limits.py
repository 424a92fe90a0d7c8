"""Files that are too large, or that would grow without end, are refused before they are taken apart."""

import io
import re
import zipfile

import pytest

from gridwright._document import DocumentError, parse_value
from support.reading import inspected, workbook
from support.stages import refusal

SMALL = workbook(Data=[["time", "kw"], ["2025-01-01 00:00", 1], ["2025-01-01 01:00", 2]])
SHEET = "xl/worksheets/sheet1.xml"
CELL = b"<c><v>1</v></c>"
UNPLACED = b"<row>" + CELL * 60_000 + b'</row><row r="1000">' + CELL + b"</row></sheetData>"


def with_sheet(change):
    with (
        zipfile.ZipFile(io.BytesIO(SMALL)) as old,
        zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as member:
                for part in change(old.read(name)) if name == SHEET else [old.read(name)]:
                    member.write(part)
    return content.getvalue()


def entities():
    levels = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(12))
    return f'<!DOCTYPE feed [<!ENTITY e0 "x">{levels}]>'


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "1\n" * 6_000_001, "more than 6,000,000 rows"),
        (lambda: ("1," * 2000 + "1\n") * 20_001, "more than 40,000,000 cells"),
        (lambda: ("1," * 3000 + "1\n") * 3, "more than 3,000 columns"),
        (lambda: "time,kw\n1950-01-01 00:00,1\n1950-01-01 00:01,1\n2150-01-01 00:00,1\n", "over 6,000,000 steps"),
        (lambda: with_sheet(lambda xml: [xml, *[b" " * 2**20] * 257]), "bytes when unpacked"),
        (lambda: with_sheet(lambda xml: [xml.replace(b'r="B3"', b'r="XFD1048576"')]), "more than 40,000,000 cells"),
        (lambda: with_sheet(lambda xml: [xml.replace(b'r="B3"', b"r = 'xfd1048576'")]), "more than 40,000,000 cells"),
        (lambda: with_sheet(lambda xml: [xml.replace(b'r="B3"', b'r="B' + b"0" * 30 + b'9"')]), "place no sheet has"),
        (lambda: with_sheet(lambda xml: [xml.replace(b"</sheetData>", UNPLACED)]), "more than 40,000,000 cells"),
        (lambda: "<feed>" * 33, "more than 32 levels"),
        (lambda: f'<?xml version="1.0"?>{entities()}<feed>&e12;</feed>', "declares a document type"),
        (lambda: "[" * 100_000, "levels"),
        (lambda: "[{}" + ",0" * 10_000_001 + "]", "more than 10,000,000 values"),
    ],
)
def test_a_file_beyond_a_limit(make, cause):
    assert cause in refusal(inspected, make()).cause


def test_cells_need_not_state_their_places():
    unplaced = with_sheet(lambda xml: [re.sub(rb' r="\w+"', b"", xml)])
    assert inspected(unplaced).figures["total_kwh"] == 3


def test_a_workbooks_entities_are_not_expanded():
    def change(xml):
        return [entities().encode() + xml.replace(b"<v>2</v>", b"<v>&e12;</v>")]

    assert "declares entities" in refusal(inspected, with_sheet(change)).cause


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [1]\n" + "".join(f"a{at + 1}: &a{at + 1} [{f'*a{at}, ' * 9}]\n" for at in range(20)),
        "a0: &a0 {k: 1}\n" + "".join(f"a{at + 1}: &a{at + 1} {{<<: [{f'*a{at}, ' * 9}]}}\n" for at in range(20)),
        f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 2000}]",
        "a:\n" + "- 1\n" * 2_000_000,
        "a: " + "[" * 40 + "]" * 40,
        "a: " + "[" * 100_000,
        '{"a":' * 100_000,
    ],
    ids=["aliases", "merges", "long text", "long list", "deep", "very deep", "deep JSON"],
)
def test_a_scenario_that_nests_or_expands_too_far(text):
    with pytest.raises(DocumentError, match="more than 2,000,000 values or 32 levels"):
        parse_value(text, "scenario")
