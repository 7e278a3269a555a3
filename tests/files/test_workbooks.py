import io
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.files.options import ReadOptions
from app.files.reader import TableError, TableTooLarge, read_table

SHEET = "xl/worksheets/sheet1.xml"
TABLE = [["Cycle", "Capacity (Ah)"], [1, 1.856], [2, 1.846]]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file


def rewritten(file, part, change):
    copy = io.BytesIO()
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if name == part else source.read(name))
    return copy


def capacities(file, **options):
    return [row.values["capacity_ah"] for row in read_table(file, ReadOptions(**options), 2.0).rows()]


def test_typed_and_text_cells_read_alike():
    rows = [
        ["Ageing test"],
        [],
        [None, "Cell", "Cycle", "Capacity", "Date"],
        [None, 101, 1, 1.856, datetime(2008, 4, 2, 15, 25)],  # noqa: DTZ001
        [None, "101", "2", "1,8463", "19.04.2008"],
    ]
    first, second = read_table(workbook(Notes=[["Rack 4"]], Data=rows), ReadOptions(), 2.0).rows()
    moment = datetime(2008, 4, 2, 15, 25, tzinfo=UTC)
    assert first == (0, 4, {"cell_id": "101", "cycle": 1, "capacity_ah": 1.856, "measured_at": moment})
    assert (second.values["cell_id"], second.values["capacity_ah"]) == ("101", 1.8463)


def test_the_per_cycle_sheet_is_chosen_over_the_samples():
    samples = [TABLE[0], *([1 + step // 10, step % 10 / 5] for step in range(20))]
    assert capacities(workbook(Channel=samples, Statistics=TABLE)) == [1.856, 1.846]


def test_two_tables_need_the_sheet_option():
    file = workbook(A=TABLE, B=[TABLE[0], [1, 1.7]])
    with pytest.raises(TableError, match="`sheet` to one of 'A', 'B'"):
        capacities(file)
    assert capacities(file, sheet="b") == capacities(file, sheet="2") == [1.7]
    with pytest.raises(TableError, match="no sheet 'C'"):
        capacities(file, sheet="C")


def test_a_wrong_declared_size_loses_no_row():
    assert capacities(rewritten(workbook(A=TABLE), SHEET, lambda xml: xml.replace(b"A1:B3", b"A1:B2"))) == [
        1.856,
        1.846,
    ]


@pytest.mark.parametrize(
    "change",
    [lambda xml: xml[:-150], lambda xml: b'<!DOCTYPE a [<!ENTITY b "1">]>' + xml.replace(b"1.856", b"&b;")],
    ids=["cut off", "entities"],
)
def test_a_damaged_sheet_is_refused_before_any_row(change):
    with pytest.raises(TableError, match="no intact xlsx"):
        read_table(rewritten(workbook(A=TABLE), SHEET, change), ReadOptions(), 2.0)


@pytest.mark.parametrize(("part", "megabytes"), [("xl/styles.xml", 33), (SHEET, 5)])
def test_a_small_file_that_unpacks_to_too_much_is_refused(part, megabytes):
    file = rewritten(workbook(A=TABLE), part, lambda xml: xml + b" " * megabytes * 2**20)
    with pytest.raises(TableTooLarge):
        read_table(file, ReadOptions(), 2.0)


def test_dates_count_from_1904_where_the_workbook_says_so():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Cycle", "Ah", "Date", "Time"])
    book.active.append([1, 1.85, date(2024, 3, 1), time(15, 25)])
    book.save(file)
    [row] = read_table(file, ReadOptions(), 2.0).rows()
    assert row.values["measured_at"] == datetime(2024, 3, 1, 15, 25, tzinfo=UTC)


def test_shared_strings_as_excel_writes_them():
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="sharedStrings.xml"/></Relationships>'
    file = rewritten(
        workbook(A=TABLE), "xl/_rels/workbook.xml.rels", lambda xml: xml.replace(b"</Relationships>", link)
    )
    sheet = (
        b'<x:worksheet xmlns:x="x"><x:sheetData>'
        b'<x:row><x:c t="s"><x:v>1</x:v></x:c><x:c t="s"><x:v>0</x:v></x:c></x:row>'
        b'<x:row r="7"><x:c r="A7"><x:f>0+1</x:f><x:v>1</x:v></x:c><x:c><x:v>1.8463000000000001</x:v></x:c></x:row>'
        b"</x:sheetData></x:worksheet>"
    )
    file = rewritten(file, SHEET, lambda _: sheet)
    with zipfile.ZipFile(file, "a") as archive:
        strings = "<si><r><t>Capa</t></r><r><t>city</t></r></si><si><t>Cycle</t><rPh><t>x</t></rPh></si>"
        archive.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
    assert list(read_table(file, ReadOptions(), 2.0).rows()) == [(0, 7, {"cycle": 1, "capacity_ah": 1.8463})]


@pytest.mark.parametrize("nominal", [None, 0, 2])
@pytest.mark.parametrize("needs_cycle", [True, False])
def test_a_cover_sheet_is_no_table(nominal, needs_cycle):
    cover = [["REPORT"], ["Channel", "Start_DateTime", "Discharge_Capacity(Ah)"], [4, date(2024, 3, 1), nominal]]
    header = ["Cycle_Index", "Date_Time", "Discharge_Capacity(Ah)"]
    resting = [header, *([1, f"2024-03-01 10:{minute:02}", 0] for minute in range(20))]
    file = workbook(Info=cover, Channel=resting, Statistics=[header, [1, date(2024, 3, 2), 1.9]], Spare=[header])
    table = read_table(file, ReadOptions(), 2.0, needs_cycle=needs_cycle)
    assert (table.layout.sheet, [row.values["capacity_ah"] for row in table.rows()]) == ("Statistics", [1.9])
    assert "'Info', 'Channel'" in table.layout.notes[0]
