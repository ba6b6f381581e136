"""Does a larger code go the way that the profile says: to more lag, delay or loss?"""

from collections.abc import Iterator

from ttdcompiler.calibration.checks.comparison import Comparison
from ttdcompiler.calibration.checks.doubt import Doubt, question
from ttdcompiler.spec.hardware.board import Layer, Panel
from ttdcompiler.spec.hardware.measured import Measurement

_COUNT_DOWN = (
    "if the labels are the levels of pins that are active low, run `ttdc calibrate` with "
    "--labels down"
)


def sense_doubts(
    measurement: Measurement, own: Comparison, group: Layer | Panel
) -> Iterator[Doubt]:
    if own.is_reversed:
        yield _other_sense(measurement, group)
    elif "sign" in measurement.guessed and not group.sense_confirmed and own.unit == "deg":
        yield Doubt(
            f"its phases were taken as S21's, which makes a larger code a {group.sense}; nothing "
            "confirms that, so check it, and say so with `ttdc calibrate --sign s21` or `lag`"
        )


def active_low_bits(group: Layer | Panel) -> int:
    """A mask of the code's bits that the profile inverts on their way to the pins."""
    mask = 0
    for slot in group.slots:
        if slot.code_bits and slot.name != "code_n":  # the second line of a complementary pair
            for place, bit in enumerate(reversed(slot.code_bits)):
                mask |= (slot.inverted >> place & 1) << bit
    return mask


def _other_sense(measurement: Measurement, group: Layer | Panel) -> Doubt:
    """A part may really go the other way. It is a question if the file can be read so that it
    does not."""
    if group.kind == "gain":
        return question(
            "sense",
            f"a larger code has less loss, and in {group.name!r} code 0 has the least",
            "if the labels are register values that count the other way, run `ttdc calibrate` "
            "with --labels down; if the column holds losses, with --magnitude loss",
        )
    seen = "lag" if group.sense == "lead" else "lead"
    text = f"as it was read, a larger code is a {seen}, and {group.name!r} says {group.sense}"
    if group.kind == "delay":
        text = f"as it was read, a larger code of {group.name!r} is a shorter delay"
        if not measurement.spot_hz and max(state.delay_s for state in measurement.states[1:]) < 0:
            return question("sense", text, "if a delay is written as negative, change its sign")
    negative = {state.label.startswith("-") for state in measurement.states}
    if measurement.labels == "deg" and negative == {True, False}:
        mend = "if the labels are S21's phases, give each file its code with --map"
        return question("sense", text, mend)
    # Nobody writes a lag as a negative number unless that is S21's phase.
    sign_in_doubt = "sign" in measurement.guessed and (seen == "lead" or group.sense_confirmed)
    if sign_in_doubt or measurement.accepted is None:  # a version 1 file does not record guesses
        mend = (
            "run `ttdc calibrate` with --sign lag if it does, as in many data sheets, or with "
            "--sign s21 if the phases are S21's own"
        )
        return Doubt(
            text + ", so the beam would be mirrored if a positive phase means a lag",
            "sense",
            f"{mend}; {_COUNT_DOWN}" if _may_be_pin_levels(measurement, group) else mend,
        )
    if _may_be_pin_levels(measurement, group):
        return question("sense", text, _COUNT_DOWN)
    if measurement.labels in ("bin", "hex"):
        return Doubt(f"{text}; the measurement is used, but {_COUNT_DOWN}")
    return Doubt(f"{text}; the measurement is used")


def _may_be_pin_levels(measurement: Measurement, group: Layer | Panel) -> bool:
    """Any count may be, if the profile inverts pins. Otherwise only a row of bits suggests it, and
    only against a sense that is known."""
    if active_low_bits(group):
        return measurement.labels in ("code", "bin", "hex")
    return measurement.labels == "bin" and group.sense_confirmed
