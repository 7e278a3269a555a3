"""Sound inputs for the fuzzer to start from, and pieces for it to put in. A file's first byte chooses the options."""

import gzip
import io
import zipfile

PART_SEPARATOR = b"\f"
_CELL = '<c t="{}" s="{}"><v>{}</v></c>'
_ROWS = [[("s", 0, 0), ("s", 0, 1), ("str", 0, "Date")]] + [
    [("n", 0, cycle), ("n", 0, 2 - cycle / 100), ("n", 1, 45_000.5 + cycle)] for cycle in range(1, 4)
]
_SHEET = "".join(f'<row r="{n}">{"".join(_CELL.format(*c) for c in row)}</row>' for n, row in enumerate(_ROWS, 1))
_LINK = '<Relationship Id="{0}" Type="x/{1}" Target="{0}.xml"/>'
_PARTS = {
    "one.xml": f"<worksheet>{_SHEET}</worksheet>",
    "texts.xml": "<sst><si><t>Cycle</t></si><si><r><t>Capacity</t></r></si></sst>",
    "styles.xml": '<s><numFmts><numFmt numFmtId="164" formatCode="d.m.yy"/></numFmts>'
    '<cellXfs><xf/><xf numFmtId="164"/></cellXfs></s>',
    "two.xml": '<worksheet><row><c r="B1" t="inlineStr"><is><t>Notes</t></is></c></row></worksheet>',
    "book.xml": '<workbook><workbookPr date1904="0"/><sheets><sheet name="A" id="one"/><sheet name="B" id="two"/>'
    "</sheets></workbook>",
    "_rels/book.xml.rels": "<Relationships>"
    + "".join(
        map(_LINK.format, ("one", "two", "texts", "styles"), ("worksheet", "worksheet", "sharedStrings", "styles"))
    )
    + "</Relationships>",
    "_rels/.rels": f"<Relationships>{_LINK.format('book', 'officeDocument')}</Relationships>",
}
WORKBOOK_PARTS = {name: xml.encode() for name, xml in _PARTS.items()}


def _archive() -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, xml in WORKBOOK_PARTS.items():
            archive.writestr(zipfile.ZipInfo(name), xml, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _table(header: str, row: str, count: int = 9) -> str:
    return header + "\n" + "".join(row.format(n=n, third=n // 3, day=13 + n) + "\n" for n in range(1, count + 1))


_FLEET = _table("cell,cycle,capacity,date,DoD %,Temp (F)", "A,{n},1.9{n},{day}/04/2008 15:25,90,77")
_SAMPLES = _table("cell_id,measured_at,current_a,soc_percent,voltage_v", "a,2024-05-01T00:0{n}:00Z,-1.{n},8{n},3.7")
_TEXTS = [
    (0, _FLEET),
    (
        64,
        _table("Battery,Date,Time,Cycles,Remaining Capacity,SOC,SOH", "8{n},2024-05-{day},10:00,{third},1.{n},{n}0,97"),
    ),
    (0, _table('Title\nCycle;"Energy Full";uncertainty_percent\n-;mWh;%', '{n};"7.10{n},5";1,5')),
    (0, _table("cell_id,cycle,capacity_ah,bms_number,status,soh_percent,energy_wh", "'=a,{n},1.9,0,used,95,")),
    (0, "Cycle,Cap_DChg(mAh)\n,Step,Type,Cap\n,,Record,Ah,Date\n1,1900,1,Rest\n,2,CC,7\n2,1890,\n"),
    (1, _table("Cycle,State,Capacity (Ah),Current", "{third},D,0.{n},-1\n{third},C,1.{n},1")),
    (2, _table("cycle Ah", "{n} {n}.9")),
    (3, _table("P,,Q,\nCycle,Capacity 1,Cycle,Capacity 2", "{n},1.9,{n},1.8", 3)),
    (4, _table("cell|capacity", "c{third}|-1.9")),
    (21, _table("elapsed_days\t% Capacity", "{n}.5\t9{n}%")),
]

SEEDS = {
    "text": [bytes([choice]) + text.encode() for choice, text in _TEXTS]
    + [b"\0" + _FLEET.replace(",", ";").encode("utf-16"), b"\0" + _FLEET.replace("A", "ü").encode("cp1252")],
    "workbook": [b"\0" + PART_SEPARATOR.join(list(WORKBOOK_PARTS.values())[:count]) for count in (1, 3, 7)]
    + [b"\0" + _archive()],
    "numbers": [b"1850.5", b"1.850,5", b"-1 850,5e3", b'="1,850"', "\u22121'000.25".encode()],
    "times": [
        b"2008-04-19T15:25:00.5+02:00\n20080419T152500Z",
        b"4/19/08 3:25 PM\n01.02.2024 23:59:60",
        "Sat, 19 Apr 2008 15:25:00 GMT-0500\n2008年4月19日".encode(),
        b"1208618700000\n39557,642",
    ],
    "samples": [
        b"\0" + _SAMPLES.encode(),
        b"\0" + gzip.compress(_SAMPLES.encode(), mtime=0),
        b"\1" + _table("Datum;Zeit;Strom (mA);SOC;SOH", "{day}.05.2024;10:0{n};-1{n},5;0,{n};97").encode(),
        b"\2" + _table("Time (s),Current,Battery %,unit", "{n}0,1,5{n}%,a").encode(),
    ],
}
TOKENS = [
    *(bytes([byte]) for byte in b'"\n\r,;\t|\0-:%#.'),
    *b"e999 1e308 5e-324 nan 0 0001 9999 9999999999999999999 +24:00 pm \xef\xbb\xbf \xc2\xa0 \xc2\xb2 \xd9\xa3".split(),
    *b'cycle cell Date capacity_ah soh_percent energy_wh SOC Step Total (kWh) DChg <row> </row> </c> r="ZZ9"'.split(),
]
