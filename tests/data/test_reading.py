"""Each way of saving a clean file gives the clean file's values."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
import xlwt

import bayesvol as bv

DAYS = pd.DatetimeIndex(pd.date_range("2019-03-31", periods=8, freq="QE").to_numpy(), name="date")
CLEAN = pd.DataFrame(
    {"café": [1234.5, 2, np.nan, -0.25, 1e6, 7, 8, 9], "b": np.arange(8) / 8}, DAYS
)
TEXT = CLEAN.to_csv()
HEAD, *ROWS = TEXT.splitlines()


def grouped(thousands, decimal, suffix=""):
    table = str.maketrans(",.", thousands + decimal)
    return CLEAN.map(lambda v: f"{v:,.3f}".translate(table) + suffix, na_action="ignore")


TEXTS = {
    "plain": TEXT,
    "windows lines": TEXT.replace("\n", "\r\n"),
    "old mac lines": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(sep="\t"),
    "spaces": CLEAN.to_csv(sep=" ", na_rep="NA"),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "declared separator": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "thousands": grouped(",", ".").to_csv(),
    "german thousands": grouped(".", ",").to_csv(sep=";"),
    "french percent": grouped("\u202f", ",", " %").to_csv(sep=";"),
    "title and footer": f"Output, by sector\n\n{TEXT}\nSource: the bank, annual report\n",
    "comments": f"# made 2021-01-05\n{HEAD}\n# a note\n" + "\n".join(ROWS),
    "metadata": f"Source,bank\nRows,8\n{TEXT}",
    "units": "\n".join([HEAD, ",euros,%", *ROWS]),
    "three headers": "\n".join(["Price,café,b", "Ticker,X,X", "Date,,", *ROWS]),
    "empty rows": "\n\n".join([HEAD, ",,", *ROWS]),
    "newest first": CLEAN.iloc[::-1].to_csv(),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "long": CLEAN.melt(ignore_index=False, var_name="name").assign(unit="x").to_csv(),
    "serials": CLEAN.set_axis((DAYS - pd.Timestamp("1899-12-30")).days.rename("Date")).to_csv(),
    **{f"missing {mark}": CLEAN.to_csv(na_rep=mark) for mark in (".", "null", "#N/A", "..", "-")},
    **{
        form: CLEAN.to_csv(date_format=form)
        for form in (
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%Y%m%d",
            "%b %d, %Y",
            "%d-%b-%Y",
            "%F 00:00:00-05:00",
        )
    },
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "file").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return bv.read_series(path, **options)

    return read


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(read, name):
    pd.testing.assert_frame_equal(read(TEXTS[name]), CLEAN, check_freq=False, check_exact=True)


@pytest.mark.filterwarnings("ignore:The file is not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read(TEXT.encode(encoding)).equals(CLEAN)


def binary_files(folder):
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About", index=False, header=False)
        CLEAN.to_excel(book, sheet_name="Data", startrow=3, startcol=1)
    CLEAN.to_parquet(folder / "a.parquet")
    old = xlwt.Workbook()
    sheet, dated = old.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for column, name in enumerate(["date", *CLEAN]):
        sheet.write(0, column, name)
    for row, (day, values) in enumerate(CLEAN.iterrows(), 1):
        sheet.write(row, 0, day, dated)
        for column, value in enumerate(values, 1):
            sheet.write(row, column, None if np.isnan(value) else value)
    old.save(folder / "a.xls")
    return folder / "a.xlsx", folder / "a.xls", folder / "a.parquet"


def test_workbooks_and_parquet(tmp_path):
    for path in binary_files(tmp_path):
        assert bv.read_series(path).equals(CLEAN)


@pytest.mark.parametrize(
    ("form", "freq"),
    [
        *((form, "Q") for form in ("%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Y,%q")),
        *((form, "M") for form in ("%b-%Y", "%YM%m", "%Y-%m", "%Y:%m", "%Y%m", "%Y,%m")),
        ("%Y", "Y"),
    ],
)
def test_periods(read, form, freq):
    index = pd.period_range("1978-01", periods=8, freq=freq)
    head = "date" if "," not in form else "year,quarter" if freq == "Q" else "Yr,Mn"
    assert read("\n".join([f"{head},v", *(f"{p.strftime(form)},1.5" for p in index)])).index.equals(
        index
    )


@pytest.mark.parametrize("text", ["1.5\n-2\n3\n", "y\n1,5\n-2\n3\n", "y\n1,5\n-2,0\n3,0"])
def test_no_dates(read, text):
    assert read(text).equals(pd.DataFrame({"y": [1.5, -2, 3]}))


@pytest.mark.parametrize(
    ("text", "message", "options", "value"),
    [
        ("d,v\n01/02/2020,1\n01/03/2020,2", "dayfirst=", {"dayfirst": True}, 1),
        ('d,v\n2020-01,"1,234"\n2020-02,"2,345"', "decimal=", {"decimal": "."}, 1234),
        ("d;v\n2020-01;1.234\n2020-02;2.345", "decimal=", {"decimal": "."}, 1.234),
        ("d,v\n2020:1,1\n2020:2,2", "freq=", {"freq": "Q"}, 1),
        (
            "d,v\n2020-01,1\n2020-02,x\n2020-03,2",
            "Line 3 has 'x'.*na_values=",
            {"na_values": "x"},
            1,
        ),
    ],
)
def test_an_ambiguous_file_names_its_option(read, text, message, options, value):
    with pytest.raises(bv.BayesvolError, match=message):
        read(text)
    assert read(text, **options).iloc[0, 0] == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2019-03-31", "2019-03-3x", "Line 2.*date"),
        ("2019-06-30", "2019-06-31", "2019-06-31.*not a date"),
        ("2019-06-30", "2019-03-31", "more than one row for 2019-03"),
        ("1234.5", "1,234.5", "Line 2 has more values"),
    ],
)
def test_a_bad_row_is_never_dropped(read, old, new, message):
    with pytest.raises(bv.BayesvolError, match=message):
        read(TEXT.replace(old, new))


def test_a_total_and_a_sentinel_are_announced(read):
    with pytest.warns(bv.BayesvolWarning, match="Line 10.*Total"):
        assert read(TEXT + "Total,5,6").equals(CLEAN)
    coded = CLEAN[["b"]].replace(0.5, -99.99).to_csv()
    with pytest.warns(bv.BayesvolWarning, match="na_values=-99.99"):
        read(coded)
    assert read(coded, na_values=-99.99)["b"].isna().sum() == 1


@pytest.mark.parametrize(
    ("name", "shape", "column", "date", "value"),
    [
        ("fred_DEXUSUK.csv", (399, 1), "DEXUSUK", "1971-01-05", 2.3949),
        ("yahoo_N225.csv", (399, 6), "Adj Close", "2018-05-07", 22467.160156),
        ("yfinance_GSPC.csv", (397, 5), "Close", "2015-01-02", 2058.199951171875),
        ("investing_FTSE100.csv", (399, 6), "Vol.", "2023-09-25", 538.94e6),
        (
            "abs_6202021.xlsx",
            (148, 7),
            "Quarterly hours worked in all jobs ;",
            "1985-03-01",
            2938241.6313,
        ),
        ("oecd_g7_indprod_annual.csv", None, "CAN", "1962", 25.10302),
        ("scripps_monthly_in_situ_co2_mlo.csv", (792, 6), "fit", "1958-03", 316.2),
    ],
)
def test_files_as_they_are_downloaded(shared_path, name, shape, column, date, value):
    frame = bv.read_series(shared_path(f"raw/{name}"), na_values=[-99.99] * ("scripps" in name))
    assert frame.shape == shape if shape else frame.count().sum() == 522
    assert frame.loc[date, column] == value
    assert frame.index.is_monotonic_increasing


def test_damaged_files_end_in_a_frame_or_our_error(read, tmp_path):
    rng, outcomes = random.Random(1), set()
    files = [text.encode() for text in TEXTS.values()] + [
        p.read_bytes() for p in binary_files(tmp_path)
    ] * 4
    for _ in range(400):
        data = bytearray(rng.choice(files))
        for _ in range(rng.randrange(6)):
            data[rng.randrange(len(data))] = rng.choice(b',;"\n\0\xff-.:9x')
        try:
            with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
                frame = read(bytes(data[: rng.choice([None, rng.randrange(len(data))])]))
            assert (frame.dtypes == "float64").all()
            outcomes.add("frame")
        except bv.BayesvolError:
            outcomes.add("error")
    assert outcomes == {"frame", "error"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ret\nNA\n1.5\n2.5", {"ret": [np.nan, 1.5, 2.5]}),
        (",0\n0,1.5\n1,2.5\n2,3.5", {"0": [1.5, 2.5, 3.5]}),
        ("a,b\n1,2\n#DIV/0!,3\n4,5", {"a": [1, np.nan, 4], "b": [2, 3, 5]}),
        ("gold,v\n1510,3\n1523,4\n1540,5", {"gold": [1510, 1523, 1540], "v": [3, 4, 5]}),
        ("GDP data,v\n21000.5,2\n21200.1,3", {"GDP data": [21000.5, 21200.1], "v": [2, 3]}),
    ],
)
def test_values_are_not_taken_for_names_or_dates(read, text, expected):
    pd.testing.assert_frame_equal(
        read(text), pd.DataFrame(expected, dtype=float), check_names=False
    )


@pytest.mark.parametrize(
    "text", ["d,x\nMrz 2020,1.5\nApr 2020,2\nJun 2020,3", "x\n1.5\n2.5\n3.5p", "1\n2\nn.d.\n3\n4"]
)
def test_an_odd_row_at_either_end_is_named(read, text):
    with pytest.raises((bv.BayesvolError, bv.BayesvolWarning), match="Line [234]"):
        read(text)
