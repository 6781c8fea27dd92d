import codecs
import copy
import math

import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from labrig.errors import InputError, InvalidFile
from labrig.files import parse_toml
from labrig.rig import load_rig, rig_from_documents
from tests.labrig.rig.samples import BENCH, SLPM, SMALL_BURNER, burner, faults_of, simulation

HEATER = """
[outputs.lamp]
duty = "heater"
permit = "current > 0"
[loops.glow]
measure = "current"
output = "lamp"
setpoint_range = [0, "3 A"]
gain = 1
"""
OPTIONS = """
[options.size.small]
constants.bore = "10 mm"
[options.size.large]
constants.bore = "20 mm"
outputs.lamp.range = [0, "6 V"]
"""


def test_values_are_read_into_si():
    rig = burner(
        """
        [constants]
        bore = { value = "20 mm", u = "1 %" }
        area = "=pi * bore**2 / 4"
        wall = { value = "100 degC", u = "2 degC" }
        """
    )
    assert rig.outputs["gas_setpoint"].range == pytest.approx((0, 20 * SLPM))
    assert rig.constants["area"] == pytest.approx(math.pi * 1e-4)
    assert (rig.constant_u["bore"], rig.constant_u["wall"]) == pytest.approx((2e-4, 2))
    assert rig.constants["heating_value"] == pytest.approx(890.6e3, rel=1e-3)


def test_a_derived_channel_may_come_before_those_it_uses():
    rig = simulation(
        'channels.a = {formula = "b", unit = "W"}\nchannels.b = {formula = "watts", unit = "W"}'
    )
    assert [*rig.channels][-3:] == ["watts", "b", "a"]


@pytest.mark.parametrize(
    ("law", "signal", "expected"),
    [
        ('law = "linear", signal = ["4 mA", "20 mA"], quantity = [0, "10 bar"]', 0.012, 5e5),
        ('law = "linear", signal = [0, "1 A", "2 A"], quantity = [0, "1 m", "5 m"]', 1.5, 3),
        ('law = "polynomial", coefficients = [1, 2, 3], signal_unit = "mA", unit = "degC"',
         2e-3, 290.15),
    ],
)  # fmt: skip
def test_a_calibration_written_in_place(law, signal, expected):
    channel = simulation(f"channels.current.calibration = {{ {law} }}").channels["current"]
    assert channel.calibration.law.to_quantity(signal) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ('nmae = "x"', "nmae", "Did you mean 'name'"),
        ("format = 2", "format", "Upgrade"),
        ('control_rate = "1 Hz"', "control_rate", "5"),
        ("channels = 3", "channels", "should be a table"),
        ("options = 3", "options", "a table for each choice"),
        ('readouts = ["powr"]', "readouts", "Did you mean 'power'"),
        ('standard.temperature = "25"', "standard.temperature", "greater than 200"),
        ("fuel.composition.CH4 = 0.5", "fuel.composition", "adds up to 0.5"),
        ('fuel.heating_value = "38 J/mol"', "fuel.heating_value", "check its unit"),
        ('constants.a = "x"\nburner.volume = "=a"', "constants.a", "not a number"),
        ('constants.a = "=1/0"\nconstants.b = "=a"', "constants.a", "no finite value"),
        ('constants.a = "=b"\nconstants.b = "=a"', "constants.a", "depends on itself"),
        ("constants.power = 1", "channels.power", "already used"),
        ('constants."a b" = 1', "constants.a b", "a name is a letter"),
        ('instruments.gas.driver = "alikat"', "instruments.gas.driver", "Did you mean 'alicat'"),
        ("channels.gas_flow.rate = nan", "channels.gas_flow.rate", "finite"),
        ('channels.gas_flow.rate = "2 kg"', "channels.gas_flow.rate", "cannot be converted"),
        ('channels.gas_flow.rate = "50 Hz"', "instruments.gas", "Lower the rates"),
        ('channels.gas_flow.display = "K"', "channels.gas_flow.display", "cannot be converted"),
        ('channels.gas_flow.input.instrument = "gass"', "channels.gas_flow.input", "'gas'"),
        ('channels.gas_flow.calibration = {law = "x"}', "channels.gas_flow.calibration", "no law"),
        ('channels.gas_flow.calibration = "no.toml"', "channels.gas_flow.calibration", "no.toml"),
        ("channels.gas_flow.zero_with.igniter = 2", "channels.gas_flow.zero_with", "outside"),
        ('channels.power.formula = "gas_flo"', "channels.power.formula", "'gas_flow'"),
        ('channels.power.formula = "2 * power"', "channels.power", "depends on itself"),
        ('channels.power.unit = "kW"', "channels.power", 'display = "kW"'),
        ("channels.power.rate = 2", "channels.power.rate", "belongs on the inputs"),
        ('channels.phi.spectrum = {gives = "rms", band = [1, 2]}', "channels.phi.spectrum", "fast"),
        ("outputs.gas_setpoint.range = []", "outputs.gas_setpoint.range", "two entries"),
        ('outputs.air_setpoint.safe = "5 L/min"', "outputs.air_setpoint.safe", "L/min"),
        ("burner.mixture = [1.2, 0.7]", "burner.mixture", "leanest"),
        ('loops.trim = {trims = "gas", gain = -1}', "loops.trim", "above zero"),
        ('loops.trim = {trims = "gas", gain = "1 K"}', "loops.trim.gain", "without a unit"),
    ],
)  # fmt: skip
def test_one_mistake_is_one_fault(changes, key, words):
    found = faults_of(burner, changes)
    assert list(found) == [key]
    assert words in found[key]


@pytest.mark.parametrize(
    ("changes", "words"),
    [('measure = "curent"', "'current'"), ("gain = 0", "above zero"), ("output = 3", "quotes")],
)
def test_faults_of_a_loop(changes, words):
    simulation(HEATER)
    name = changes.partition(" ")[0]
    edited = "\n".join(line for line in HEATER.splitlines() if not line.startswith(name))
    (message,) = faults_of(simulation, f"{edited}\n{changes}").values()
    assert words in message


def test_a_misspelt_key_is_not_also_missing():
    found = faults_of(burner, 'burner.volum = "2 L"', without=("burner.volume",))
    assert found == {"burner.volum": "is not a known key. Did you mean 'volume'?"}


@pytest.mark.parametrize("table", ["standard", "fuel"])
def test_a_missing_table_is_one_fault(table):
    (message,) = faults_of(burner, without=(table,)).values()
    assert table in message


def test_all_faults_come_together():
    changes = 'titel = 1\nchannels.phi.formula = "x"\ninstruments.air.baud = -1\nburner.trial = []'
    keys = {"titel", "channels.phi.formula", "instruments.air.baud", "burner.trial"}
    assert faults_of(burner, changes).keys() == keys


def test_the_list_of_faults_is_bounded():
    many = "\n".join(f"channels.c{n} = {n}" for n in range(500))
    assert len(faults_of(simulation, many)) == 101


def _places(node, path=()):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from _places(value, (*path, key))


_TABLE = parse_toml((SMALL_BURNER / "rig.toml").read_text(encoding="utf-8"), "rig.toml")
_NONSENSE = [math.nan, math.inf, -1, 10**30, True, "x", "3 kg", "=1/0", [], [1, "x"], {"a": 1}]


@settings(max_examples=25)
@given(st.sampled_from(list(_places(_TABLE))), st.sampled_from(_NONSENSE))
def test_nonsense_anywhere_is_a_fault_with_a_key_or_harmless(place, value):
    table = node = copy.deepcopy(_TABLE)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    try:
        rig = rig_from_documents({"rig.toml": tomlkit.dumps(table)})
    except InvalidFile as error:
        assert all(problem.key and problem.message for problem in error.problems)
    else:
        assert all(map(math.isfinite, rig.burner.light))


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_notepads_encodings(tmp_path, mark, encoding):
    text = f'{BENCH}\n[constants]\nroom = "20 °C"\n'.replace("\n", "\r\n")
    (tmp_path / "rig.toml").write_bytes(mark + text.encode(encoding))
    assert load_rig(tmp_path).constants["room"] == pytest.approx(293.15)


def test_an_option_overlays_the_file_and_the_first_is_the_default(tmp_path):
    (tmp_path / "rig.toml").write_text(BENCH + OPTIONS, encoding="utf-8")
    small, large = load_rig(tmp_path), load_rig(tmp_path, {"size": "large"})
    assert (small.settings, small.constants["bore"]) == ({"size": "small"}, 0.01)
    assert (large.outputs["lamp"].range, large.constants["bore"]) == ((0, 6), 0.02)
    assert rig_from_documents(large.documents, large.settings).constants == large.constants


def test_no_setting_reaches_a_limit():
    with pytest.raises(InputError, match="no option"):
        load_rig(SMALL_BURNER, {"burner.trial": "9 s"})


def test_a_served_file_cannot_name_a_real_port():
    assert "not a served simulator" in faults_of(simulation, "served = true")["instruments.supply"]
