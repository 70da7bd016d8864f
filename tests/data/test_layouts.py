"""A known frame, written in each layout, reads back as itself. Advice is tested by following it."""

import ast
import gzip
import io
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol.errors import collected
from bayesvol.limits import LIMITS


@pytest.fixture
def read(tmp_path):
    """The frame, and its notes as one text. A list is the file's lines."""

    def read(content, **options):
        content = "\n".join(content) if isinstance(content, list) else content
        (path := tmp_path / "file").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        with collected() as notes:
            return bv.read_series(path, **options), " ".join(notes)

    return read


def known(rng, freq):
    rows, columns = rng.integers(14, 40), rng.integers(2, 5)
    start = pd.Timestamp("1985-01-01") + pd.Timedelta(days=rng.integers(5000))
    make = pd.period_range if freq in "YQM" else pd.date_range
    values = rng.normal(0, 10 ** rng.uniform(0, 1.3), (rows, columns)).round(4)
    values[rng.integers(1, rows - 1), rng.integers(columns)] = np.nan
    index = make(start, periods=rows, freq=freq, name="date")
    return pd.DataFrame(values, index, ["Aland", "Bland", "Cland", "Dland"][:columns])


def beside(frames, gap):
    parts = [f.rename_axis("Date").reset_index().astype(str) for f in frames]
    parts = [p.assign(**{"": ""}) if gap else p for p in parts]
    return pd.concat(parts, axis=1).to_csv(index=False)


def paired(y, rng):
    y.iloc[[3, 5], :2] = [[np.nan, 1], [2, np.nan]]
    return beside([y[name].dropna() for name in y], gap=rng.random() < 0.5)


def across(y, rng):
    wide = y.iloc[:: rng.choice([1, -1])].T.rename_axis("Country")
    wide.insert(0, "Unit", "percent")
    return "Source,a bank\n\n" + wide.to_csv() + "\nLast updated: last week\n"


def numbered(y, rng):
    y.columns = [str(10001 + i) for i in range(y.shape[1])]
    rows = y.melt(ignore_index=False, var_name="ID", value_name="RET").reset_index()
    rows["Name"] = "Firm " + rows["ID"] + np.where(rows.index % len(y) < 5, " Ltd", " plc")
    return rows[[*rng.permutation(["ID", "date", "Name"]), "RET"]].to_csv(index=False)


def flagged(y, rng):
    marks = ["", "", " p", " e", "*", " (r)", " b", "[P]"]
    return y.map(lambda v: ": c" if np.isnan(v) else f"{v}{rng.choice(marks)}").to_csv()


def with_row(y, row, at):
    lines = y.to_csv().splitlines()
    return [*lines[:at], row + ",5" * y.shape[1], *lines[at:]]


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


# How to write it, and the note that it must draw. Without one, it must be quiet.
LAYOUTS = {
    "stacked": (lambda y, rng: f"{y.to_csv()}\nDoubled\n{(2 * y).to_csv()}", "table=2"),
    "stacked, untitled": (lambda y, rng: f"{y.to_csv()}\n{(2 * y).to_csv()}", "table=2"),
    "stacked across": (lambda y, rng: f"{y.T.to_csv()}\nMore\n{(2 * y).T.to_csv()}", "table=2"),
    "pages": (lambda y, rng: f"{y[:6].to_csv()}\n{y[6:].to_csv()}", ""),
    "paired": (paired, ""),
    "across": (across, ""),
    "across, flagged": (lambda y, rng: flagged(y.T, rng), "flag"),
    "dated footer": (lambda y, rng: y.to_csv() + "Last updated:\n21 June 2018 10:45am\n", ""),
    "codes": (lambda y, rng: with_row(y, "Transform:", 1), "Line 2.*Transform"),
    "subtotal": (lambda y, rng: with_row(y, "Total", 7), "Line 8.*Total"),
    "numbered": (numbered, ""),
    "flagged": (flagged, "flag"),
    "zip": (lambda y, rng: zipped({"a/y.csv": y.to_csv(), "__MACOSX/y": "x"}), ""),
    "gzip": (lambda y, rng: gzip.compress(y.to_csv().encode()), ""),
}


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, check_exact=True)


@pytest.mark.parametrize("freq", ["Y", "Q", "M", "B"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_read_back(read, name, freq):
    write, note = LAYOUTS[name]
    for rng in np.random.default_rng(1).spawn(4):
        content = write(y := known(rng, freq), rng)
        found, notes = read(content)
        same(found, y)
        assert re.search(note, notes) if note else not notes
        if "stacked" in name:
            same(read(content, table=2)[0], 2 * y)


@pytest.mark.parametrize(
    ("freq", "head", "write"),
    [
        ("M", "", lambda p: p.strftime("%Y%m")),
        ("M", "yyyymm", lambda p: p.strftime("%Y%m")),
        ("M", "Date", lambda p: float(p.strftime("%Y.%m"))),
        ("M", "Date", lambda p: f"{p.year}.{p.month}"),
        ("M", "Date", lambda p: round(p.year + (p.month - 0.5) / 12, 4)),
        ("Q", "Date", lambda p: f"{p.year}.{p.quarter}"),
        ("Q", "Quarter", lambda p: f"{p.year}{p.quarter}"),
        ("B", "caldt", lambda t: t.strftime("%Y%m%d")),
        ("h", "Time", lambda t: t.strftime("%Y%m%d%H%M")),
        ("h", "timestamp", lambda t: t.value // 10**9),
        ("h", "Opentime", lambda t: t.value // 10**6),
        ("h", "", lambda t: t.value // 10**3),
        ("min", "ts", lambda t: t.value),
    ],
)
def test_dates_written_as_numbers(read, freq, head, write):
    for rng in np.random.default_rng(2).spawn(4):
        y = known(rng, freq)
        found, notes = read(y.set_axis(pd.Index(map(write, y.index), name=head)).to_csv())
        same(found, y)
        assert not notes


def test_mixed_frequencies(read):
    rng = np.random.default_rng(3)
    frames = {freq: known(rng, freq).iloc[:, :1] for freq in "YQM"}
    text = "Title,Aland\nNext release,13 February 2025\n"
    text += "".join(y.to_csv(header=False) for y in frames.values())
    found, notes = read(text)
    same(found, frames["M"])
    for freq in "QY":
        assert f"freq={freq!r}" in notes
        found, quiet = read(text, freq=freq)
        same(found, frames[freq])
        assert not quiet


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            ",A / 202011,1.5 / 202012,4.6 /  / Annual / ,A / 2019,28.3 / 2020,23.7",
            "A / 2020-11,1.5 / 2020-12,4.6",
        ),
        (",A / 202011,1.5 / 202012,4.6 / 2019,28.3 / 2020,23.7", "A / 2020-11,1.5 / 2020-12,4.6"),
        (
            "Date,A,,Date,B / 2020-07-02,101,,2020-07-02,51 / 2020-07-06,102,,2020-07-03,52",
            "A,B / 2020-07-02,101.0,51.0 / 2020-07-03,,52.0 / 2020-07-06,102.0,",
        ),
        (
            "X,,,Z, / Date,P,,Date,P / 20200702,1,,20200703,5 / 20200703,2,,,",
            "X P,Z P / 2020-07-02,1.0, / 2020-07-03,2.0,5.0",
        ),
        (
            "Country,Code,2018,2019,2020 / Aland,ALA,1.5,2.5,-3.5 / Bland,BLA,0.5,1,-2",
            "Aland,Bland / 2018,1.5,0.5 / 2019,2.5,1.0 / 2020,-3.5,-2.0",
        ),
        (
            ",GDP / 2017Q4,635 / 2018Q1,604 / Last updated: / 21 June 2018 10:45am",
            "GDP / 2017Q4,635.0 / 2018Q1,604.0",
        ),
        (
            "Title,GDP / Next release,13 February 2025 / 2023,400 / 2023 Q1,99 / 2023 Q2,100",
            "GDP / 2023Q1,99.0 / 2023Q2,100.0",
        ),
        (
            "Title,GDP / Next release,13 February 2025 / 2023 Q1,99 / 2023 Q2,100",
            "GDP / 2023Q1,99.0 / 2023Q2,100.0",
        ),
        (
            "Date,P,P / 1871.09,4.8,1 / 1871.1,4.6,2 / 1871.11,4.7,3",
            "P,P 2 / 1871-09,4.8,1.0 / 1871-10,4.6,2.0 / 1871-11,4.7,3.0",
        ),
        (
            "ID,date,RET / 10001,20200102,0.01 / 10001,20200103,0.02 / 10002,20200102,-0.01",
            "10001,10002 / 2020-01-02,0.01,-0.01 / 2020-01-03,0.02,",
        ),
        (
            "date,CUSIP,RET / 20200102,00178J10,1 / 20200102,03783310,2 / 20200103,03783310,3",
            "00178J10,03783310 / 2020-01-02,1.0,2.0 / 2020-01-03,,3.0",
        ),
        (
            "Opentime,Close / 1640995200000,101.5 / 1640998800000,101.7",
            "Close / 2022-01-01 00:00:00,101.5 / 2022-01-01 01:00:00,101.7",
        ),
        (
            "date,2000,2001 / 2020-01,1,2 / 2020-02,3,4",
            "2000,2001 / 2020-01,1.0,2.0 / 2020-02,3.0,4.0",
        ),
        (
            "2020-01,2001,2002 / 2020-02,2003,2004",
            "y1,y2 / 2020-01,2001.0,2002.0 / 2020-02,2003.0,2004.0",
        ),
        (
            "date,overtime / 2020-01,300000000 / 2020-02,310000000",
            "overtime / 2020-01,300000000.0 / 2020-02,310000000.0",
        ),
        (
            "Table 1 / Line,,2019,,2020 / ,,Q3,Q4,Q1 / 1,GDP,1,2,3 / 2,PCE,5,6,7",
            "GDP,PCE / 2019Q3,1.0,5.0 / 2019Q4,2.0,6.0 / 2020Q1,3.0,7.0",
        ),
        (
            "Year,Period,Value / 2020,M11,1 / 2020,M12,2 / 2020,M13,1.5",
            "Value / 2020-11,1.0 / 2020-12,2.0",
        ),
        (
            "AREA:Area,TIME_PERIOD:Time period,OBS_VALUE:Value / US,2019,1 / US,2020,2 / JP,2020,4",
            "US,JP / 2019,1.0, / 2020,2.0,4.0",
        ),
        ("2019,2020,Country / 1,2,A / 3,4,B", "A,B / 2019,1.0,3.0 / 2020,2.0,4.0"),
        (
            "date,cap / 2020-01,1640995200 / 2020-02,1640998800",
            "cap / 2020-01,1640995200.0 / 2020-02,1640998800.0",
        ),
    ],
)
def test_the_smallest_file_of_each_kind(read, lines, expected):
    found = read(lines.split(" / "))[0]
    assert " / ".join(found.to_csv().splitlines()) == f"date,{expected}"


PLAIN = "date,A,B\n2019,1.0,3.0\n2020,2.0,4.0\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("firm,date,r\n7,2019,1\n7,2020,2\n9,2019,3\n9,2020,4", PLAIN.replace("A,B", "7,9")),
        (
            ",Actual,Actual,Forecast\nItem,2018,2019,2020\nGDP,1,2,3",
            "date,GDP\n2018,1.0\n2019,2.0\n2020,3.0\n",
        ),
        ("area,2019,2020\n7,1,2\n9,3,4", PLAIN.replace("A,B", "7,9")),
        (
            "Day A,A,Day B,B\n2020-01,1,2020-01,3\n2020-02,2,2020-03,4",
            "date,A,B\n2020-01,1.0,3.0\n2020-02,2.0,\n2020-03,,4.0\n",
        ),
        (
            "sasdate,A\nTransform:,5\n2/1/1959,2\n1/2/1959,3",
            "date,A\n1959-01-02,2.0\n1959-02-01,3.0\n",
        ),
    ],
)
def test_following_the_advice_gives_the_right_result(read, content, expected):
    with pytest.raises(bv.BayesvolError) as error:
        read(content)
    name, value = re.search(r"[Pp]ass (\w+)=('\w+'|True)", str(error.value)).groups()
    assert read(content, **{name: ast.literal_eval(value)})[0].to_csv() == expected


def test_firms_that_never_overlap_are_not_joined_unnoticed(read):
    text = "ID,date,r\n7,2017,1\n7,2018,2\n9,2019,3\n9,2020,4"
    assert "id_column='ID'" in read(text)[1]
    assert read(text, id_column="ID")[0].count().to_dict() == {"7": 2, "9": 2}


def test_the_other_reading_can_be_chosen(read):
    assert list(read("area,2019,2020\n7,1,2\n9,3,4", layout="down")[0]) == ["area", "2019", "2020"]
    two = "Trade,A,Settle,B\n2020-01-02,1,2020-01-06,3\n2020-01-03,2,2020-01-07,4"
    found, notes = read(two)
    assert found.index[0].day == 2 and "date_column=" in notes
    assert read(two, date_column="Settle")[0].index[0].day == 6
    assert read(two, layout="paired")[0].shape == (4, 2)
    archive = zipped({"notes.txt": "About", "y.csv": PLAIN})
    with pytest.raises(bv.BayesvolError, match="'y.csv'.*member="):
        read(archive)
    assert read(archive, member="y.csv")[0].to_csv() == PLAIN


@pytest.mark.parametrize(
    "options",
    [
        {"table": 2},
        {"table": 0},
        {"layout": "across"},
        {"layout": "paired"},
        {"date_column": "x"},
        {"id_column": "x"},
        {"member": "x"},
    ],
)
def test_an_option_that_does_not_apply_is_refused(read, options):
    with pytest.raises(bv.BayesvolError, match=list(options)[-1]):
        read(PLAIN, **options)


@pytest.mark.parametrize(
    "text", ["date,A\n20200102,1\n,2\n20200106,3", "date,A\n991230,1\n991231,2\n000103,3"]
)
def test_unreadable_dates_are_not_a_series(read, text):
    with pytest.raises(bv.BayesvolError, match="date"):
        read(text)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(read, version):
    y = known(np.random.default_rng(4), "B")
    y.to_stata(buffer := io.BytesIO(), convert_dates={"date": "td"}, version=version)
    same(read(buffer.getvalue())[0], y)
    same(read(zipped({"y.dta": buffer.getvalue()}))[0], y)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7 1 2", "a PDF"),
        (pickle.dumps([1.5]), "pickle"),
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "document"),
        (np.random.default_rng(5).bytes(500), "binary"),
    ],
    ids=range(5),
)
def test_other_formats_are_named(read, content, name):
    with pytest.raises(bv.BayesvolError, match=f"{name}.*CSV"):
        read(content)


def test_the_unpacked_size_counts(read, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes in a file", (1000, ""))
    text = PLAIN + "\n" * 2000
    for content in zipped({"y": text}), zipped({"xl/y": text}), gzip.compress(text.encode()):
        assert len(content) < 1000
        with pytest.raises(bv.BayesvolError, match="limit is 1,000"):
            read(content)


@pytest.mark.parametrize(
    ("name", "options", "shape", "column", "date", "value"),
    [
        ("french_factors.csv", {}, (1129, 4), "HML", "1926-08", 4.19),
        ("french_factors.csv", {"table": 2}, (93, 4), "Mkt-RF", "1928", 35.39),
        ("worldbank_growth.csv", {}, (57, 20), "Bangladesh", "1961", 6.05816082548085),
        ("ons_ABMI.csv", {}, (279, 1), 0, "1955Q2", 134924),
        ("ons_ABMI.csv", {"freq": "Y"}, (76, 1), 0, "1949", 436620),
        ("fredmd.csv", {"dayfirst": False}, (38, 127), "RPI", "1959-02-01", 2451.778),
        ("shiller_ie_data.xls", {}, (1840, 18), "Rate GS10", "1871-01", 5.32),
        ("statsnz_gdp.csv", {}, (124, 1), 0, "2018Q1", 60473),
        ("binance_BTCUSDT_1h.csv", {}, (199, 10), "Close", "2022-01-01 01:00", 46778.14),
    ],
)
def test_downloads(read, shared_path, name, options, shape, column, date, value):
    frame = read(shared_path(f"raw/{name}").read_bytes(), **options)[0]
    assert frame.shape == shape
    assert frame.loc[date, column or frame.columns[0]] == value
