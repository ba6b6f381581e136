"""From labelled sweeps to measurements: one for each device, with what had to be guessed."""

from dataclasses import replace

from ttdcompiler.base.arrays import Floats
from ttdcompiler.base.errors import InputError
from ttdcompiler.calibration.conventions import check_degrees, check_sign_of_paths, sign_is_open
from ttdcompiler.calibration.findings import kind_of
from ttdcompiler.calibration.numbering import Numbering, numbered_antennas, numbered_states
from ttdcompiler.calibration.options import Options
from ttdcompiler.calibration.sources.sweeps import (
    Source,
    Sweep,
    common_grid,
    divided,
    on_grid,
    state_table,
)
from ttdcompiler.calibration.sources.unwrapping import unwrapped
from ttdcompiler.spec.hardware.measured import Guess, Measurement
from ttdcompiler.spec.hardware.placing import KIND_OF_SETTING
from ttdcompiler.spec.values.model import Table, validate

Device = tuple[int | None, int | None]  # chain and index
_SURELY_ANTENNAS = ("antenna", "antennas", "ant", "element", "elements", "elem")


def measurements_of(
    source: Source, references: list[Sweep], options: Options, name: str, cell_bits: int | None
) -> list[Measurement]:
    """`cell_bits` is where the part's free bit stands in a code, if it has one."""
    of_paths = _are_paths(source, options, name)
    check_degrees(source, name)
    if of_paths and source.reflection:
        source.notes.append(
            f"{source.reflection} was taken as each path's transmission. If it is a reflection, "
            "it has passed the path twice or not at all, and the beam will be wrong; measure S21"
        )
    sweeps = unwrapped(source.sweeps, options.delay, source.notes)
    guessed: list[Guess] = []
    if of_paths:
        check_sign_of_paths(sweeps, source, options, name)
    elif not options.sign and sign_is_open(sweeps, source):
        guessed.append("sign")
    references = unwrapped(references, None, [])
    grid = common_grid([*sweeps, *references], source.notes)
    sweeps = _without_references([on_grid(sweep, grid) for sweep in sweeps], references, grid)
    numbering = _numbering(sweeps, options, of_paths, name)
    source.notes += numbering.notes
    guessed += ["first"] if numbering.first_is_guessed else []
    by_device = _by_device(sweeps, options, guessed)
    kind = "path" if of_paths else options.kind or KIND_OF_SETTING.get(numbering.reading)
    kind = kind or ("gain" if source.attenuates else None)
    head: Table = {
        "source": name,
        "part": options.part,
        "layer": options.layer,
        "labels": numbering.reading,
        "guessed": guessed if kind else [*guessed, "kind"],
        "accepted": [*options.accept, *(["step"] if options.labels == "code" else [])],
    }
    if len(grid) == 1:
        head["spot_hz"] = float(grid[0])
    else:
        head["frequencies_hz"] = grid.round(3).tolist()
    if options.opt is not None or any(sweep.free_level is not None for sweep in sweeps):
        head["free_bits"] = True
    measurements = []
    for (chain, index), own in by_device.items():
        states = _states(own, numbering, options, cell_bits, source.notes)
        table = head | {"kind": kind or "phase", "chain": chain, "index": index, "state": states}
        measurement = validate(Measurement, table, name)
        kind = kind or kind_of(measurement)
        measurements.append(measurement.model_copy(update={"kind": kind}))
    return measurements


def _are_paths(source: Source, options: Options, name: str) -> bool:
    word = source.antenna_word
    aimed = options.part or options.layer or options.device is not None
    if (options.part and options.layer) or (options.kind == "path" and aimed):
        raise InputError("give only one of --part, --layer and --kind path")
    if options.kind == "path":
        if any(sweep.device is not None for sweep in source.sweeps):
            raise InputError(f"{name}: has several states for each antenna; leave out --kind path")
        return True
    if word in _SURELY_ANTENNAS and aimed and not options.labels:
        raise InputError(
            f"{name}: its labels count antennas ({word!r}), and --part, --layer and --device are "
            "for a part's states; pass --kind path in their place, or add --labels code if the "
            "labels are codes after all"
        )
    if word == "path" and not options.names_states:
        raise InputError(
            f"{name}: a `path` may lead to an antenna, or be a state of a switched line; pass "
            "--kind path for the first, or --kind delay or phase for the second"
        )
    if word in _SURELY_ANTENNAS and not aimed:
        return True
    if word and not options.names_states:
        source.notes.append(
            f"each {word!r} was taken as the path to the antenna of that number; if they are a "
            "part's states, pass --kind delay, phase or gain"
        )
        return True
    return False


def _without_references(sweeps: list[Sweep], references: list[Sweep], grid: Floats) -> list[Sweep]:
    if not references:
        return sweeps
    of_device = {(r.chain, r.device): on_grid(r, grid) for r in references}
    if len(of_device) < len(references):
        raise InputError(f"--reference: {references[1].origin} is one of several sweeps; name one")
    only = next(iter(of_device.values())) if len(of_device) == 1 else None
    result = []
    for sweep in sweeps:
        if not (reference := only or of_device.get((sweep.chain, sweep.device))):
            raise InputError(f"--reference: there is none for the device of {sweep.origin}")
        result.append(divided(sweep, reference))
    return result


def _numbering(sweeps: list[Sweep], options: Options, of_paths: bool, name: str) -> Numbering:
    if options.rank and options.labels not in (None, "rank"):
        raise InputError("give only one of --rank and --labels")
    labels = [sweep.label for sweep in sweeps if sweep.label]
    number = numbered_antennas if of_paths else numbered_states
    # In a table of devices, --first is about them, and the states keep their own numbers.
    first = None if any(sweep.device is not None for sweep in sweeps) else options.first
    try:
        return number(labels, "rank" if options.rank else options.labels, first)
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None


def _by_device(
    sweeps: list[Sweep], options: Options, guessed: list[Guess]
) -> dict[Device, list[Sweep]]:
    devices = {sweep.device for sweep in sweeps if sweep.device is not None}
    if devices and options.first is not None:
        if min(devices) < options.first:
            raise InputError(f"--first: there is a device {min(devices)}; pass that or less")
        first = options.first
        sweeps = [replace(sweep, device=(sweep.device or first) - first) for sweep in sweeps]
    elif devices and min(devices) > 0:
        guessed.append("first-device")
    if all(sweep.chain for sweep in sweeps):
        guessed.append("first-chain")
    by_device: dict[Device, list[Sweep]] = {}
    for sweep in sweeps:  # a table's own columns outrank the flags
        chain = options.chain if sweep.chain is None else sweep.chain
        index = options.device if sweep.device is None else sweep.device
        by_device.setdefault((chain, index), []).append(sweep)
    order = sorted(by_device, key=lambda place: (place[0] or 0, place[1] or 0))
    return {place: by_device[place] for place in order}


def _states(
    sweeps: list[Sweep], numbering: Numbering, options: Options, bits: int | None, notes: list[str]
) -> list[Table]:
    by_code: dict[int, Table] = {}
    origins: dict[int, str] = {}
    texts = set(numbering.texts.values())
    for sweep in sweeps:
        assert sweep.label  # the readers label every sweep
        code, text = numbering.codes[sweep.label], numbering.texts[sweep.label]
        twin = {"360": "0", "-360": "0", "-180": "180"}.get(text)
        if numbering.reading == "deg" and twin in texts:
            notes.append(f"the state at {text} deg is the one at {twin} deg, and was left out")
            continue
        level = options.opt if sweep.free_level is None else sweep.free_level
        if level is not None:
            if bits is None:
                raise InputError(
                    f"{sweep.origin}: the part has no free bit for --opt; check --part"
                )
            if code >> bits:
                raise InputError(f"{sweep.origin}: code {code} holds its OPT level already")
            code |= level << bits
        if code in origins:
            raise InputError(
                f"{sweep.origin}: has the same number, {text}, as {origins[code]}; keep one of "
                "them, or pick with --map or --sheet"
            )
        origins[code], by_code[code] = sweep.origin, state_table(sweep, code, text)
    return [by_code[code] for code in sorted(by_code)]
