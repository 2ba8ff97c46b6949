import pytest

from anysched.errors import AnyschedError
from anysched_tools.simulator.workload import Arrival, read_workload, write_workload

INSTANCES = ["a", "Zoë, b"]
HEADER = "arrival_ms,instance,response_ms\n"
CLEAN = HEADER + '0.5,a,2000\n1500,"Zoë, b",12500\n1500,a,750\n'
EXPECTED = [Arrival(0.5, "a", 2000), Arrival(1500, "Zoë, b", 12500), Arrival(1500, "a", 750)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "workload.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_workload(path, INSTANCES)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("ë", "e\u0308"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", ",,\n"),
        "Tasks, by arrival\n\n" + CLEAN.replace("\n", "\n,,\n\n") + "# the end\n" + HEADER,
        "sep=;\narrival_ms;instance;response_ms\n0,5;a;2.000\n1.500;Zoë, b;12.500\n1500;a;750,00",
        "Response (ms)\tINSTANCE\tArrival ms\n750\ta\t1 500\n12'500\tZoë, b\t1,5E+03\n2000\ta\t0,5",
        ',arrival_ms, instance ,response_ms,note\n0,0.5, a ,"2,000",x\n1,1500, "Zoë, b",12500\n'
        "2,1500,a,750,",
    ],
    ids=range(11),
)
def test_spreadsheet_forms_read_alike(read, content):
    assert read(content) == EXPECTED


def test_optional_columns_may_be_blank(read):
    text = "arrival_ms;instance;response_ms;Min quality;weight\n0;a;10;0,25;\n1;a;10;;3\n"
    assert read(text) == [Arrival(0, "a", 10, 1, 0.25), Arrival(1, "a", 10, 3, 0)]


def test_another_number_settles_what_three_decimals_mean(read):
    assert read(HEADER + "0.000,a,1.234\n")[0].response_ms == 1.234
    assert read(HEADER + '"0,5",a,1.234\n')[0].response_ms == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "0,a,1.234\n", "line 2: response_ms '1.234' could be 1234 or a fraction"),
        (HEADER + '0,a,5000\n0,a,"1,234"\n', "line 3: response_ms '1,234' could be 1234"),
        (HEADER + '0.5,a,9\n"0,5",a,1.234\n', "line 3: response_ms '1.234' could be"),
        (HEADER + "0,a,2,500\n", "line 2: 4 cells for 3 columns"),
        ("arrival_ms,instance,response_ms,weight\n0,a,2,500,\n", "line 2: 5 cells for 4 columns"),
        (HEADER + "\n0,a,soon\n", "line 3: response_ms 'soon' is not a number"),
        (HEADER + "0,a,nan\n", "is not a number"),
        (HEADER + "0,a,1e999\n", "is not a number"),
        (HEADER + "0,a,1.2.3\n", "is not a number"),
        (HEADER + "#N/A,a,5\n", "line 2: arrival_ms '#N/A' is not a number"),
        (HEADER + "0,a\n", "line 2: response_ms is empty"),
        (HEADER + "0,a,0\n", "line 2: response_ms '0' must be above 0"),
        (HEADER + "-1,a,5\n", "line 2: arrival_ms '-1' must be from 0"),
        (HEADER + "0,c,5\n", "line 2: no curve has the id 'c'"),
        (HEADER + '0,"a,5\n1,a,5\n', "line 2: "),
        ("Title\narrival_ms,instance,response_s\n", "line 2: the header has no column response_ms"),
        ("0,a,5\n", "line 1: the header has no column arrival_ms or instance or response_ms"),
        ("instance," + HEADER, "line 1: two columns are named instance"),
        (HEADER, "has no tasks"),
        ("", "has no tasks"),
        (b"PK\3\4\0\0\0\1\2\3\4\5\6\7", "binary"),
    ],
)
def test_bad_files_name_the_line_and_the_cause(read, content, message):
    with pytest.raises(AnyschedError) as refused:
        read(content)
    assert message in str(refused.value) and "\n" not in str(refused.value)


@pytest.mark.parametrize("extra", [(), (2.5, 0.125)])
def test_what_is_written_reads_back(tmp_path, extra):
    workload = [Arrival(0, "a", 1.234, *extra), Arrival(100, "Zoë, b", 1000)]
    write_workload(tmp_path / "w.csv", workload)
    assert read_workload(tmp_path / "w.csv", INSTANCES) == workload
