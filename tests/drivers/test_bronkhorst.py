"""The single-parameter requests here are those that Bronkhorst's own library sends."""

import json
import subprocess
import sys

import pytest

from drivers.errors import BadReply, NoReply, Rejected
from drivers.quality import Quality
from tests.drivers.bench import Bench
from tests.drivers.served import served
from tests.drivers.transcript import After, Transcript

# CODATA's molar volume at 0 °C and 101.325 kPa is 22.413 969 54 L/mol.
LN_MIN = 1 / 22.41396954 / 60


def step(*frames):
    return tuple(f":{frame}\r\n".encode() for frame in frames)


def text(tag, value):
    body = f"8002{tag}00{value.encode().hex().upper()}00"
    return f"{len(body) // 2:02X}{body}"


def greeting(unit="ln/min ", at_zero="00000000"):
    return [
        step("0780047163716300", text("7163", "M1234567A")),
        step("0780047162716200", text("7162", "F-201CV")),
        step("0780047165716500", "0A800271650556382E3337"),
        step("0780040171017100", text("0171", "CH4       ")),
        step("078004017F017F00", text("017F", unit)),
        step("068004014D014D", "088002014D42480000"),
        step("06800421562156", f"0880022156{at_zero}"),
        step("06800401040104", "058002010400"),
    ]


POLL = "09800401A00120140114"
HALF = "08800201A03E801400"
SET_HALF = step("06800101213E80", "0480000005")
SET_ZERO = step("06800101210000", "0480000005")
CLOSE = step("058001010403", "0480000004")
GO_DIGITAL = step("058001010400", "0480000004")


def read_back(counts, mode):
    return step("09800401A10121040104", f"08800201A1{counts:04X}04{mode:02X}")


def bronkhorst(controls=True, **settings):
    settings = {"port": "COM3", "full_scale": "50 ln/min", **settings}
    return Bench("bronkhorst", settings, {"flow": {}}, {"setpoint": {}} if controls else {})


@pytest.fixture
def unit(script):
    script.expect(*greeting())
    return bronkhorst(gas="ch4").connect(script)


def test_identifying_only_reads(unit):
    assert str(unit.identity) == "Bronkhorst F-201CV, serial M1234567A"
    assert unit.identity.firmware == "V8.37"
    assert unit.identity.details["reference conditions"].startswith("0 degC, 101.325 kPa")


@pytest.mark.parametrize(
    ("label", "full_scale", "molar"),
    [
        ("ls/min", "50 L/min @ 20 degC", LN_MIN * 273.15 / 293.15),
        ("sccm", "50 sccm @ 0 degC", LN_MIN / 1000),
        ("m3n/h", "50 m3n/h", LN_MIN * 1000 / 60),
    ],
)
def test_each_unit_has_its_own_reference_temperature(script, label, full_scale, molar):
    script.expect(*greeting(label), step(POLL, HALF))
    assert bronkhorst(full_scale=full_scale).connect(script).read()[0] == pytest.approx(25 * molar)


def test_a_meter_whose_range_starts_above_zero(script):
    script.expect(*greeting(at_zero="41200000"), step(POLL, HALF))
    assert bronkhorst(controls=False).connect(script).read()[0] == pytest.approx(30 * LN_MIN)


@pytest.mark.parametrize(
    ("replies", "flow", "quality"),
    [
        (step(HALF), 25, 0),
        ((b":088002", b"01A03E", b"801400\r", b"\n"), 25, 0),
        (step("08040201A010001400", "0480000005", "06800201201000", HALF), 25, 0),
        (step("08800201A0FFFF1400"), -50 / 32000, 0),
        (step("08800201A0A3D61400"), 65.534375, Quality.OVER_RANGE),
        (step("08800201A03E801401"), 25, Quality.INVALID),
        (step("08800201A03E80140C"), 25, 0),
    ],
)
def test_a_poll(unit, script, replies, flow, quality):
    script.expect((*step(POLL), *replies))
    assert unit.read() == (pytest.approx(flow * LN_MIN), quality)


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        ("08800201A03E1400", BadReply, "damaged"),
        ("08800201A03G801400", BadReply, "damaged"),
        ("0480000403", Rejected, "no such parameter"),
        ("08040201A03E801400", NoReply, "no reply"),
    ],
)
def test_a_poll_that_fails(unit, script, reply, error, cause):
    script.expect(step(POLL, reply))
    with pytest.raises(error, match=cause):
        unit.read()


def test_a_late_answer_does_not_fit_the_next_request(unit, script):
    script.expect(
        (*step(POLL), After(0.6, *step(HALF))),
        (*step("09800401A10120150114"), After(0.2, *step("08800201A17D001500"))),
    )
    with pytest.raises(NoReply):
        unit.read()
    assert unit.read()[0] == pytest.approx(50 * LN_MIN)


def test_the_safe_state_is_zero_and_then_valve_closed(unit, script):
    script.expect(SET_ZERO, read_back(0, 0), CLOSE, step("06800401040104", "058002010403"))
    assert unit.driver.write("setpoint", 0.0) == 0
    unit.driver.finish()


def test_after_a_power_cut_it_is_taken_out_of_analog_mode(unit, script):
    script.expect(SET_HALF, read_back(0, 1), GO_DIGITAL, SET_HALF, read_back(16000, 0))
    assert unit.driver.write("setpoint", 25 * LN_MIN) == pytest.approx(25 * LN_MIN)
    unit.driver.finish()


def test_a_closed_valve_stays_closed_while_an_old_setpoint_stands(unit, script):
    script.expect(SET_HALF, read_back(32000, 3))
    assert unit.driver.write("setpoint", 25 * LN_MIN) == 0


def test_a_valve_forced_open_reads_back_as_such_and_a_zero_closes_it(unit, script):
    script.expect(read_back(0, 8), SET_ZERO, read_back(0, 8), CLOSE, SET_ZERO, read_back(0, 3))
    assert unit.driver.read_back("setpoint") == pytest.approx(50 * LN_MIN)
    assert unit.driver.write("setpoint", 0.0) == 0


@pytest.mark.parametrize(
    ("steps", "settings", "error", "advice"),
    [
        ([step("0780047163716300")], {}, NoReply, "its port.*baud rate is 38400.*node address"),
        ([step("0705047163716300", "0105")], {"node": 5}, BadReply, "no such node"),
        (greeting("kg/h"), {}, Rejected, "'kg/h'"),
        (greeting("ls/min"), {}, Rejected, '"50 L/min @ 20 degC'),
        (greeting(), {"gas": "H2"}, Rejected, "calibration is for CH4"),
        (greeting(at_zero="41200000"), {}, Rejected, "starts at 10"),
    ],
)
def test_a_failure_to_identify_is_explained(steps, settings, error, advice):
    with pytest.raises(error, match=advice):
        bronkhorst(**settings).connect(Transcript(*steps))


def test_the_simulator_stuffs_binary_frames_and_takes_them_byte_by_byte():
    unit = bronkhorst()
    unit.line.send(GO_DIGITAL[0], 0.0)
    assert unit.line.take(1.0) == GO_DIGITAL[1]
    for byte in bytes.fromhex("10 02 10 10 80 05 01 01 21 10 10 10 10 10 03"):
        unit.line.send(bytes([byte]), 1.0)
    assert unit.line.take(2.0) == bytes.fromhex("10 02 10 10 80 03 00 00 05 10 03")
    assert unit.terminals.values["setpoint"] == pytest.approx(0x1010 / 32000 * 50 * LN_MIN)


# In a process of its own, because the library's polling threads cannot be stopped.
CLIENT = """
import json, sys, propar
unit = propar.instrument(sys.argv[1])
unit.master.response_timeout = 10
seen = []
for mode, setpoint in ((propar.PP_MODE_BINARY, 0x1010), (propar.PP_MODE_ASCII, 16000)):
    unit.master.propar.mode = mode
    done = unit.writeParameter(12, 0) and unit.writeParameter(9, setpoint)
    chained = unit.read_parameters(unit.db.get_parameters([8, 28, 9, 205, 21, 129]))
    seen.append([done, unit.writeParameter(21, 1.0), *(p["data"] for p in chained)])
print(json.dumps(seen))
"""


def test_bronkhorsts_library_reads_and_sets_the_simulator_in_both_framings():
    pytest.importorskip("propar")
    unit = bronkhorst()
    unit.terminals.values["flow"] = 12.5 * LN_MIN
    with served(unit.line) as path:
        output = subprocess.check_output([sys.executable, "-c", CLIENT, path], timeout=60)
    assert json.loads(output) == [
        [True, False, 8000, 0, setpoint, 12.5, 50.0, "ln/min "] for setpoint in (0x1010, 16000)
    ]
    assert unit.terminals.values["setpoint"] == pytest.approx(25 * LN_MIN)


@pytest.mark.parametrize("mode", [4, 20, 22])
def test_a_zero_that_does_not_steer_the_valve_is_not_confirmed(unit, script, mode):
    script.expect(read_back(0, mode))
    with pytest.raises(Rejected, match="ignores its setpoint"):
        unit.driver.read_back("setpoint")


@pytest.mark.parametrize(
    ("label", "litres_a_minute"), [("uln/min", 1e-6), ("ccn/s", 0.06), ("mln/h", 1e-3 / 60)]
)
def test_each_volume_and_time_in_a_unit_has_its_own_size(script, label, litres_a_minute):
    script.expect(*greeting(label), step(POLL, HALF))
    unit = bronkhorst(full_scale=f"{50 * litres_a_minute} ln/min").connect(script)
    assert unit.read()[0] == pytest.approx(25 * litres_a_minute * LN_MIN)
