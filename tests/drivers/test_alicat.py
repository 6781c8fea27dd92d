import asyncio

import pytest

from drivers.errors import BadReply, LinkLost, NoReply, Rejected
from drivers.quality import Quality
from labrig.runs.simulation.environment import SimulatedEnvironment
from sim_instruments.line import Line
from tests.drivers.bench import Bench
from tests.drivers.served import served
from tests.drivers.transcript import LOST, After, Transcript

# CODATA's molar volume at 0 °C and 101.325 kPa is 22.413 969 54 L/mol.
NLPM = 1 / 22.41396954 / 60
SLPM = NLPM * 273.15 / 298.15


def lines(*rows):
    return b"".join(row.encode() + b"\r" for row in rows)


def frame(flow="+012.50", setpoint="+012.50", rest="CH4", unit="A"):
    return lines(f"{unit} +014.70 +022.10 +012.38 {flow} {setpoint}    {rest}")


PLATE = lines(
    *(f"A  M0{n} text" for n in range(4)),
    "A  M04 Model Number MC-50SLPM-D",
    "A  M05 Serial Number 123456",
    "A  M06 Date Manufactured 03/01/2023",
    "A  M07 Date Calibrated   03/02/2023",
    "A  M08 Calibrated By     XX",
    "A  M09 Software Revision 10v07.0-R24",
)
COLUMNS = lines(
    "A D00 ID_ NAME___ TYPE___ WIDTH NOTES___",
    "A D01 700 Unit ID  string  1",
    "A D02 002 Abs Press  s decimal  7/2 010 02 PSIA",
    "A D03 003 Flow Temp  s decimal  7/2 002 02 `C",
    "A D04 004 Volu Flow  s decimal  7/2 007 02 LPM",
    "A D05 005 Mass Flow  s decimal  7/2 007 02 SLPM",
    "A D06 037 Mass Flow Setpt  s decimal  7/2 007 02 SLPM",
    "A D07 703 Gas  string  6",
    "A D08 701 *Error  string  3 ADC",
)
GREETING = {
    "VE": b"A   10v07.0-R24 Mar  3 2023,10:15:00\r",
    "??M*": PLATE,
    "??D*": COLUMNS,
    "DCFRT S": b"A +025.00 2 `C\r",
    "DCFRP S": b"A +14.69595 10 PSIA\r",
    "FPF 5": b"A +050.00 7 SLPM\r",
    "LV": b"A 37\r",
    "LSS": b"A U\r",
    "": frame(),
}
OLD_GREETING = {
    "VE": b"A   5v12.0-R22 Jan  5 2015,08:00:00\r",
    "??M*": PLATE,
    "??D*": lines(
        "A  D00 NAME___ TYPE___ MinVal_ MaxVal_ UNITS__",
        "A  D01 Unit ID  char  A  Z  na",
        "A  D02 Mass  signed  +000.00  +050.00  SLPM",
        "A  D03 SetPoint  signed  +000.00  +050.00  SLPM",
        "A  D04 Total  signed  +0000.0  +9999.9  SL",
        "A  D05 Gas  string  Air  D2  na",
        "A  D06 Status  string  na  LCK  na",
    ),
    "R122": b"A   122 = 37\r",
    "": b"A +012.50 012.50 +0031.0 C-25\r",
}
MARKER = (b"AR46\r", b"A   046 = 2\r")


def alicat(controls=True, **settings):
    settings = {"port": "COM3", "full_scale": "50 slpm @ 25 degC", **settings}
    return Bench("alicat", settings, {"flow": {}}, {"setpoint": {}} if controls else {})


def greeting(replies):
    return [(f"A{command}\r".encode(), reply) for command, reply in replies.items()]


@pytest.fixture
def unit(script):
    script.expect(*greeting(GREETING))
    return alicat().connect(script)


def test_identifying_only_asks_and_records_the_reference_conditions(unit):
    assert str(unit.identity) == "Alicat MC-50SLPM-D, serial 123456"
    assert unit.identity.firmware == "10v07.0-R24"
    assert unit.identity.details == {
        "full scale": "50 SLPM",
        "reference conditions": "25 degC, 101.325 kPa (read from the instrument)",
        "setpoint source": "serial",
        "gas": "CH4",
        "calibrated": "03/02/2023",
    }


def test_the_units_own_reference_conditions_decide_the_molar_flow(script):
    own = {"DCFRT S": b"A +032.00 3 `F\r", "DCFRP S": b"A +101.325 4 kPaA\r"}
    script.expect(*greeting(GREETING | own), (b"A\r", frame()))
    unit = alicat(full_scale="50 L/min @ 0 degC").connect(script)
    assert unit.read() == (pytest.approx(12.5 * NLPM), 0)


@pytest.mark.parametrize(
    ("replies", "flow", "quality"),
    [
        ([frame()], 12.5, 0),
        ([frame()[:9], frame()[9:25], frame()[25:]], 12.5, 0),
        ([b"\0" + frame("-000.01")], -0.01, 0),
        ([frame("+040.00", unit="B"), frame()], 12.5, 0),
        ([b"A 37\r", frame()], 12.5, 0),
        ([frame(rest="CH4 HLD LCK")], 12.5, 0),
        ([frame("+064.00", rest="CH4 MOV LCK")], 64.0, Quality.OVER_RANGE),
        ([frame(rest="CH4 ADC")], 12.5, Quality.INVALID),
        ([frame(rest="N2")], 12.5, Quality.INVALID),
    ],
)
def test_a_poll(unit, script, replies, flow, quality):
    script.expect((b"A\r", *replies))
    assert unit.read() == (pytest.approx(flow * SLPM), quality)


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (frame().replace(b"12.50", b"1\xb2.50"), BadReply),
        (frame("+01250"), BadReply),
        (frame(setpoint=""), BadReply),
        (frame(unit="B"), NoReply),
        (b"\r?\r", Rejected),
        (LOST, LinkLost),
    ],
)
def test_a_poll_that_fails(unit, script, reply, error):
    script.expect((b"A\r", reply))
    with pytest.raises(error):
        unit.read()


def test_a_late_frame_is_not_taken_for_the_next_one(unit, script):
    script.expect(
        (b"A\r", After(0.6, frame("+001.00"))),
        (MARKER[0], After(0.2, MARKER[1])),
        (b"A\r", frame("+002.00")),
    )
    with pytest.raises(NoReply):
        unit.read()
    assert unit.read()[0] == pytest.approx(2 * SLPM)


def test_a_zero_setpoint_is_one_exchange_even_after_a_failure(unit, script):
    script.expect((b"A\r",), (b"AS0\r", frame(setpoint="+000.00")))
    with pytest.raises(NoReply):
        unit.read()
    assert unit.driver.write("setpoint", 0.0) == 0.0


def test_the_safe_state_is_zero_and_then_held_closed(unit, script):
    script.expect(
        (b"AS0\r", frame(setpoint="+000.00")), (b"AHC\r", frame(setpoint="+000.00", rest="CH4 HLD"))
    )
    unit.driver.write("setpoint", 0.0)
    unit.driver.finish()


def test_a_controller_left_flowing_is_not_closed(unit, script):
    script.expect((b"AS12.50\r", frame()))
    assert unit.driver.write("setpoint", 12.5 * SLPM) == pytest.approx(12.5 * SLPM)
    unit.driver.finish()


def test_a_valve_held_open_is_closed_by_a_zero_setpoint(unit, script):
    held = frame(setpoint="+000.00", rest="CH4 HLD")
    script.expect((b"AS0\r", held), (b"AHC\r", held))
    assert unit.driver.write("setpoint", 0.0) == 0.0


def test_a_hold_is_cancelled_only_once_the_new_setpoint_stands(unit, script):
    script.expect(
        (b"AS5.00\r", frame(rest="CH4 HLD")),
        (b"ALS\r", b"A +012.50 +012.50 7 SLPM\r"),
        (b"AS5.00\r", frame(setpoint="+005.00", rest="CH4 HLD")),
        (b"AC\r", frame(setpoint="+005.00")),
    )
    assert unit.driver.write("setpoint", 5 * SLPM) == pytest.approx(12.5 * SLPM)
    assert unit.driver.write("setpoint", 5 * SLPM) == pytest.approx(5 * SLPM)


def test_a_ramping_setpoint_is_read_back_as_requested(unit, script):
    script.expect((b"AS20.00\r", frame()), (b"ALS\r", b"A +012.60 +020.00 7 SLPM\r"))
    assert unit.driver.write("setpoint", 20 * SLPM) == pytest.approx(20 * SLPM)


def test_a_unit_that_does_not_answer_setpoints_is_polled(script):
    script.expect(*greeting(GREETING), (b"AS12.50\r",), MARKER, (b"A\r", frame()))
    unit = alicat(answers_setpoints=False).connect(script)
    assert unit.driver.write("setpoint", 12.5 * SLPM) == pytest.approx(12.5 * SLPM)


def test_starting_selects_the_gas_and_stops_setpoints_being_saved(script):
    script.expect(
        *greeting(GREETING | {"LSS": b"A S\r"}),
        (b"ALSS U\r", b"A U\r"),
        (b"AG6\r", frame(rest="H2")),
        (b"A\r", frame(rest="H2")),
    )
    assert alicat(gas="H2").connect(script).read()[1] == 0


def test_old_firmware_is_never_sent_a_command_that_locks_its_keys(script):
    other = b"A +010.00 011.00 +0031.5 C-25 LCK\r"
    script.expect(*greeting(OLD_GREETING), (b"A\r", other), (b"AS5.00\r", other))
    unit = alicat().connect(script)
    assert "25 degC, 101.325 kPa (assumed" in unit.identity.details["reference conditions"]
    assert unit.read()[0] == pytest.approx(10 * SLPM)
    assert unit.driver.write("setpoint", 5 * SLPM) == pytest.approx(11 * SLPM)


@pytest.mark.parametrize(
    ("steps", "error", "advice"),
    [
        ([(b"AVE\r",), (b"A\r",)], NoReply, "its port.*baud rate is 19200.*address is A"),
        ([(b"AVE\r", b"\xf8\x80\xfe\r")], BadReply, "baud rate is 19200"),
        ([(b"AVE\r", b"+014.70 +022.10\r")], BadReply, "streaming"),
        ([(b"AVE\r",), (b"A\r", frame()), (b"AVE\r",)], Rejected, "GP series"),
        (greeting(GREETING | {"DCFRT S": b"A +000.00 2 `C\r"}), Rejected, '"50 L/min @ 0 degC'),
        (greeting(GREETING | {"LV": b"A 34\r"}), Rejected, "control mass flow"),
        (greeting(GREETING | {"LSS": b"A A\r"}), Rejected, "analog input"),
        (greeting(GREETING | {"??D*": COLUMNS.replace(b"SLPM", b"g/s")}), Rejected, "'g/s'"),
        (greeting(GREETING | {"??D*": COLUMNS.replace(b"A D03", b"B D03")}), BadReply, "missing"),
        (greeting(GREETING | {"??D*": COLUMNS.replace(b"037", b"009")}), Rejected, "a meter"),
    ],
)
def test_a_failure_to_identify_is_explained(steps, error, advice):
    with pytest.raises(error, match=advice):
        alicat().connect(Transcript(*steps))


def test_two_controllers_share_a_port():
    gas, air = alicat(gas="NG-1"), alicat(unit="B", full_scale="500 slpm @ 25 degC")
    environment = SimulatedEnvironment(gas.clock, {"COM3": Line([gas.device, air.device], 1)})
    gas.connect(environment).driver.write("setpoint", 10 * SLPM)
    air.connect(environment).driver.write("setpoint", 100 * SLPM)
    assert gas.terminals.values["setpoint"] == pytest.approx(10 * SLPM)
    assert air.terminals.values["setpoint"] == pytest.approx(100 * SLPM)
    gas.driver.close()
    before = gas.clock.now()
    air.read()
    assert gas.clock.now() - before == pytest.approx(0.027, abs=0.002)


def test_the_alicat_package_reads_and_sets_the_simulator():
    client = pytest.importorskip("alicat")
    unit = alicat(baud=115200)
    unit.terminals.values["flow"] = 7.25 * SLPM

    async def use(path):
        async with client.FlowController(path, timeout=10) as controller:
            await controller.set_gas("CH4")
            await controller.set_flow_rate(12.34)
            await controller.tare_volumetric()
            await controller.lock()
            return await controller.get(), await controller.is_locked()

    with served(unit.line) as path:
        state, locked = asyncio.run(use(path))
    assert (state["mass_flow"], state["setpoint"], state["gas"], locked) == (7.25, 12.34, "CH4", 1)
    assert unit.terminals.written == [("setpoint", pytest.approx(12.34 * SLPM)), ("tare", 1)]


def test_a_total_named_like_the_flow_is_not_taken_for_it(script):
    columns = OLD_GREETING["??D*"].replace(b"Total", b"Mass Total")
    script.expect(*greeting(OLD_GREETING | {"??D*": columns}), (b"A\r", OLD_GREETING[""]))
    assert alicat().connect(script).read() == (pytest.approx(12.5 * SLPM), 0)
