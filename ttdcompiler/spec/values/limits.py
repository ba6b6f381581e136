"""Limits on input. Each lies above real use, and stops a typo before it eats the memory."""

from ttdcompiler.base.errors import InputError

ANTENNAS = 16_384
LAYERS = 8
RF_CHAINS = 64
BITS = 16
DEVICES = 262_144
PANELS = 64
PANEL_ELEMENTS = 65_536
USERS = 64
PATHS = 64
SUBCARRIERS = 4_096
BEAMS = 100_000
TRIALS = 100_000
SIZED_ANTENNAS = 4_096

ROWS = 1_000_000  # beams x RF chains
CODES = 30_000_000  # beams x devices
WIRE_BYTES = 100_000_000  # beams x bytes sent for one beam
RESPONSES = 16_777_216  # devices x subcarriers, or distinct devices x states x subcarriers
TABLED_STATES = 8_388_608  # distinct devices x states, over all layers and panels
CHANNEL_ENTRIES = 33_554_432  # any one array of a scene
RIS_TRIALS = 2_000_000_000  # panel elements x states x subcarriers x users x users

PROFILE_BYTES = 2 << 20
MEASUREMENT_BYTES = 64 << 20
TEMPLATE_BYTES = 1 << 20
CHANNEL_BYTES = 128 << 20
IMAGE_BYTES = 512 << 20


def excess(what: str, count: int, limit: int, mend: str) -> list[str]:
    """The problem, if `count` is past the limit."""
    return [f"{what} is {count:,}, and the limit is {limit:,}; {mend}"] if count > limit else []


def enforce(what: str, count: int, limit: int, mend: str) -> None:
    """Refuse at once, where there are no other problems to gather."""
    if problems := excess(what, count, limit, mend):
        raise InputError(*problems)
