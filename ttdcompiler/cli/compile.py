"""`ttdc compile` and `ttdc verify`: the commands that end in a verdict."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import ttdcompiler as api
from ttdcompiler.base.errors import InputError, VerificationError
from ttdcompiler.cli.options import (
    Bandwidth,
    BoardName,
    Calibrations,
    Carrier,
    DesignPath,
    Folder,
    Subcarriers,
)
from ttdcompiler.cli.output import (
    ImagePath,
    Json,
    finish,
    option,
    progress_bar,
    tell,
)


def compile_(
    design: DesignPath = None,
    *,
    output: Folder,
    board: BoardName = None,
    carrier: Carrier = None,
    bandwidth: Bandwidth = None,
    subcarriers: Subcarriers = None,
    angle: Annotated[
        list[str] | None, option("Degrees: 30, or 10,20,30, or START:STOP:STEP.", metavar="A")
    ] = None,
    elevation: Annotated[str | None, option("Like --angle; makes a grid.", metavar="A")] = None,
    focus: Annotated[str | None, option("A near-field point: 0.1m,0m,2m.", metavar="X,Y,Z")] = None,
    split: Annotated[
        str | None, option("An angle for each equal share of the band.", metavar="A,A,...")
    ] = None,
    sweep: Annotated[
        str | None, option("The angles at the band's low and high edge.", metavar="A,A")
    ] = None,
    taper: Annotated[
        str | None, option('Such as hann, "taylor -30 dB" or 0.5,1,1,0.5.', metavar="WINDOW")
    ] = None,
    weights: Annotated[
        str | None, option("One for each antenna: 1,0.7@-45,...", metavar="LIST")
    ] = None,
    difference: Annotated[
        str | None, option("Make a difference beam.", metavar="azimuth|elevation")
    ] = None,
    sidelobes: Annotated[str | None, option("Their limit, such as -25dB.", metavar="DB")] = None,
    mainlobe: Annotated[
        str | None, option("The width that --sidelobes leaves free.", metavar="DEG")
    ] = None,
    null: Annotated[
        list[str] | None,
        option("Such as -15:1:-50dB. May be repeated.", metavar="ANGLE:WIDTH:DEPTH"),
    ] = None,
    objective: Annotated[str | None, option("What a scene maximizes.", metavar="sum|fair")] = None,
    user_weights: Annotated[
        str | None, option("How much each of a scene's users counts.", metavar="W,W,...")
    ] = None,
    method: Annotated[str | None, option("The default is best.", metavar="best|fast|paper")] = None,
    max_loss: Annotated[str | None, option("The default is 1dB.", metavar="DB")] = None,
    min_gain: Annotated[
        str | None, option("The least gain anywhere in the band, such as -3dB.", metavar="DB")
    ] = None,
    steady_phase: Annotated[
        bool, option("Hold every beam's phase within half a step.", "--steady-phase")
    ] = False,
    calibration: Calibrations = None,
    as_json: Json = False,
) -> None:
    """Compile a design to image.json and words.csv, and verify it."""
    with progress_bar() as progress:
        image = api.compile_design(
            design,
            board=board,
            carrier=carrier,
            bandwidth=bandwidth,
            subcarriers=subcarriers,
            angle=",".join(angle) if angle else None,
            elevation=elevation,
            focus=focus.split(",") if focus else None,
            split=split,
            sweep=sweep,
            taper=taper,
            weights=weights,
            difference=difference,
            sidelobes=sidelobes,
            mainlobe=mainlobe,
            null=null or None,
            objective=objective,
            user_weights=user_weights,
            method=method,
            max_loss=max_loss,
            min_gain=min_gain,
            steady_phase=steady_phase or None,
            calibration=calibration or (),
            progress=progress,
        )
        path = api.save_image(image, output)
    _conclude(image, as_json, {"image": path}, f"wrote {path} and words.csv")


def verify(
    image: ImagePath,
    *,
    calibration: Calibrations = None,
    fault: Annotated[
        list[str] | None,
        option("layer=fine,index=3,bit=2,stuck=1 or antenna=5. May be repeated.", metavar="KEYS"),
    ] = None,
    trials: Annotated[int | None, option("Boards in a tolerance study (200).", metavar="N")] = None,
    delay_error: Annotated[str | None, option("Of each cell, such as 3%.", metavar="SIGMA")] = None,
    phase_error: Annotated[str | None, option("Of each device, in deg.", metavar="SIGMA")] = None,
    gain_error: Annotated[str | None, option("Of each device, in dB.", metavar="SIGMA")] = None,
    seed: Annotated[int, option("Of the tolerance study (0).", metavar="N")] = 0,
    as_json: Json = False,
) -> None:
    """Simulate an image's bytes again: as compiled, on other hardware, or with tolerances."""
    from ttdcompiler.cli.verdict_summary import tolerance_line
    from ttdcompiler.pipeline.trying import tried_again

    faults, files = list(map(_fault, fault or ())), calibration or ()
    study, studying = None, delay_error or phase_error or gain_error
    if trials is not None and not studying:
        raise InputError("--trials: needs --delay-error, --phase-error or --gain-error")
    with progress_bar() as progress:
        loaded = api.load_image(image, progress=progress)
        tried = tried_again(loaded, files, faults, progress)
        if studying:
            study = api.study_tolerance(
                loaded, trials=200 if trials is None else trials, seed=seed,
                delay_error=delay_error or 0, phase_error=phase_error or 0,
                gain_error=gain_error or 0,
                calibration=files, faults=faults, progress=progress,
            )  # fmt: skip
    if study:
        _conclude(tried, as_json, {"tolerance": study.as_dict()}, tolerance_line(study))
    else:
        _conclude(tried, as_json, {})


def _fault(text: str) -> dict[str, object]:
    entries: dict[str, object] = {}
    for entry in text.split(","):
        key, _, value = (part.strip() for part in entry.partition("="))
        if key == "dead":
            entries[key] = {"": True, "true": True, "false": False}.get(value.lower(), value)
        else:
            entries[key] = (
                int(value) if key != "layer" and value.isdecimal() and len(value) < 19 else value
            )
    return entries


def _conclude(image: "api.Image", as_json: bool, extra: dict[str, Any], *lines: str) -> None:
    from ttdcompiler.cli.verdict_summary import verdict_lines

    verdict, result = image.verdict, {}
    for note in image.notes:
        tell("note: ", note)
    if as_json:
        result = verdict.as_dict() | extra
        result |= {"ranges": [asdict(use) for use in image.ranges], "notes": image.notes}
        if image.uncalibrated_gain_db is not None:
            for row, gain in zip(result["beams"], image.uncalibrated_gain_db.flat, strict=True):
                row["uncalibrated_gain_db"] = float(gain)
    finish(as_json, result, *verdict_lines(image), *lines)
    if not verdict.verified:
        tell("error: verification failed: ", verdict.failures[0])
        raise typer.Exit(VerificationError.exit_status)
