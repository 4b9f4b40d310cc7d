"""The exports are read as their targets read them, and used on a node."""

import json
import struct
import tomllib

import pytest
import yaml

from support.command import command
from support.rig import Rig

NASTY = 'a: "b" #c ${HOME} 温'
POINTS = [
    {
        "name": NASTY,
        "address": "input:0",
        "type": "f32",
        "order": "CDAB",
        "value": 1.5,
        "unit": "kwh",
    },
    {"name": "no", "address": "holding:0", "type": "i16", "scale": 0.5, "value": -2},
    {
        "name": "pair",
        "address": "holding:1",
        "type": "u32",
        "order": "DCBA",
        "count": 2,
        "value": [70000, 3],
    },
    {"name": "wide", "address": "holding:5", "type": "i64", "order": "BADC", "value": -(2**40)},
    {"name": "pump", "address": "coil:3", "value": 1},
    {"name": "door", "address": "discrete:2", "value": 1},
]
EXPECTED = {
    NASTY: 1.5,
    "no": -2,
    "pair_1": 70000,
    "pair_2": 3,
    "wide": -(2**40),
    "pump": 1,
    "door": 1,
}
CODES = {"int16": "h", "uint32": "I", "float32": "f", "int64": "q"}


def value_of(rig, table, address, type, words_swapped, bytes_swapped):
    if table in ("coil", "discrete", "discrete_input"):
        return int(rig.ask(f"0{1 + (table != 'coil')} {address:04X} 0001", 9)[-1])
    layout = ">" + CODES[type.lower()]
    count = struct.calcsize(layout) // 2
    data = rig.read(3 + (table == "input"), address, f"{2 * count}s", 9)
    words = [data[at : at + 2][:: -1 if bytes_swapped else 1] for at in range(0, 2 * count, 2)]
    return struct.unpack(layout, b"".join(words[:: -1 if words_swapped else 1]))[0]


@pytest.fixture(params=[{}, {"swap_bytes": {"holding_reads": True}}])
def rig(request, tmp_path):
    rig = Rig(tcp={"unit": 9}, points=POINTS, **request.param)
    (tmp_path / "c.json").write_text(json.dumps(rig.config))
    rig.export = lambda form: (
        command("map", tmp_path / "c.json", "--format", form, "--host", "well").out
    )
    return rig


def test_home_assistant(rig):
    (hub,) = yaml.safe_load(rig.export("home-assistant"))["modbus"]
    assert (hub["type"], hub["host"], hub["port"]) == ("tcp", "well", 502)
    entities = hub["sensors"] + hub["binary_sensors"] + hub["switches"]
    assert {
        e["name"]: e.get("scale", 1)
        * value_of(rig, e.get("input_type", "coil"), e["address"], e.get("data_type"), "word" in e.get("swap", ""), "byte" in e.get("swap", ""))
        for e in entities
    } == EXPECTED  # fmt: skip
    energy = [e for e in entities if e.get("device_class") == "energy"]
    assert [(e["unit_of_measurement"], e["state_class"]) for e in energy] == [
        ("kWh", "total_increasing")
    ]


def test_telegraf(rig):
    text = rig.export("telegraf")
    (plugin,) = tomllib.loads(text)["inputs"]["modbus"]
    assert plugin["controller"] == "tcp://well:502" and "$" not in text
    assert {
        f["name"]: f.get("scale", 1)
        * value_of(rig, r["register"], f["address"], f.get("type"), r["byte_order"] in ("CDAB", "DCBA"), r["byte_order"] in ("BADC", "DCBA"))
        for r in plugin["request"]
        for f in r["fields"]
    } == EXPECTED  # fmt: skip
