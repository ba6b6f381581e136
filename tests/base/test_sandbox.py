"""Users' templates: what they can compute, and that they cannot run away."""

import binascii
import sys
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttdcompiler import InputError
from ttdcompiler.base import sandbox
from ttdcompiler.base.byte_filters import as_bytes
from ttdcompiler.base.checksums import CRCS
from ttdcompiler.base.sandbox import render_untrusted

CONTEXT = {"codes": [16, 255, 1], "data": b"\x00\xaa"}
# The published check value of each CRC: its result for the text 123456789.
CHECKS = {
    "crc-8/smbus": 0xF4, "crc-8/maxim": 0xA1, "crc-16/arc": 0xBB3D, "crc-16/modbus": 0x4B37,
    "crc-16/xmodem": 0x31C3, "crc-16/ccitt-false": 0x29B1, "crc-16/kermit": 0x2189,
    "crc-16/x-25": 0x906E, "crc-32": 0xCBF43926,
}  # fmt: skip


def message(source, encoding):
    return as_bytes(render_untrusted(source, CONTEXT, "t", encoding), encoding)


def test_every_named_crc_has_its_published_check_value():
    assert {name: crc.of(b"123456789") for name, crc in CRCS.items()} == CHECKS


@given(st.binary())
def test_the_crcs_agree_with_the_standard_library(data):
    assert CRCS["crc-32"].of(data) == zlib.crc32(data)
    assert CRCS["crc-16/ccitt-false"].of(data) == binascii.crc_hqx(data, 0xFFFF)


@pytest.mark.parametrize(
    ("source", "encoding", "sent"),
    [
        ("AA {{ codes[0] }} {{ codes }} {{ data }}", "hex", b"\xaa\x10\x10\xff\x01\x00\xaa"),
        ("0xAA, 0x55 {{ codes | little(2) }}", "hex", b"\xaa\x55\x10\x00\xff\x00\x01\x00"),
        ("{{ codes | sum8 }} {{ [2, data] | xor8 }}", "hex", b"\x10\xa8"),
        # A common Modbus request: read ten registers of unit 1.
        ("{% set p %}01 03 00 00 00 0A{% endset %}{{ p }}{{ p | crc('CRC16_MODBUS') | little(2) }}", "hex", bytes.fromhex("01030000000ac5cd")),
        ("{{ '123456789' | crc(width=24, poly=0x864CFB, init=0xB704CE) | hex }}", "text", b"21CF02"),
        ("{% for c in codes %}{{ c }};{% endfor %}\r\n", "text", b"16;255;1;\r\n"),
        ("{{ codes | join('\r') }}\r", "text", b"16\r255\r1\r"),
        ("{% set p %}A\r{% endset %}{{ p | xor8 }}", "text", b"76"),
        ("\xff{{ data }}{{ data.hex() }}", "text", b"\xff\x00\xaa00aa"),
    ],
)  # fmt: skip
def test_a_message_is_the_bytes_that_it_says(source, encoding, sent):
    assert message(source, encoding) == sent


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("\n{{ 256 }}", "t: line 2: 256 does not fit a byte"),
        ("{{ 1.5 }}", "not a whole number"),
        ("{{ 65536 | big(2) }}", "fits 2 bytes"),
        ("{{ data | crc('modbus16') }}", "there is no CRC"),
        ("{{ data | crc(width=8) }}", "poly="),
        ("{{ 'A' | sum8 }}", "two digits"),
        ("{{ code }}", "'code' is undefined.*codes, data"),
        ("{{ codes.__class__ }}", "unsafe"),
        ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "recursion"),
    ],
)
def test_a_mistake_is_named(source, said):
    with pytest.raises(InputError, match=said):
        message(source, "hex")


FOREVER = "{% for a in range(99999) %}{% for b in range(99999) %}@{% endfor %}{% endfor %}"
DOUBLING = "{% set n = namespace(x='x' * 9999) %}{% for _ in range(99) %}{% set n.x = n.x ~ n.x %}{% endfor %}"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux bounds the memory")


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (FOREVER.replace("@", ""), "runs for more than"),
        ("{{ 9 ** (9 ** 8) % 7 }}", "runs for more than"),
        (FOREVER.replace("@", "x" * 999), "writes more than 16 MB"),
        pytest.param("{{ 'x' * 10 ** 10 }}", "of memory", marks=linux_only),
        pytest.param("{{ 'x' | center(10 ** 10) }}", "of memory", marks=linux_only),
        pytest.param(DOUBLING, "of memory", marks=linux_only),
    ],
    ids=["loop", "power", "output", "product", "filter", "doubling"],
)
def test_a_template_that_runs_away_is_stopped_and_the_next_one_works(source, said, monkeypatch):
    seconds = 0.2 if "runs" in said else 60
    monkeypatch.setattr(sandbox, "_BASE", sandbox._BASE._replace(seconds=seconds, memory=2e8))
    with pytest.raises(InputError, match=said):
        render_untrusted(source, CONTEXT, "t")
    monkeypatch.undo()
    assert render_untrusted("{{ codes | sum }}", CONTEXT, "t") == "272"


def test_more_data_may_make_more_output():
    text = render_untrusted("{% for _ in range(10) %}{{ data.hex() }}{% endfor %}", {"data": bytes(10**6)}, "t")  # fmt: skip
    assert len(text) == 20_000_000
