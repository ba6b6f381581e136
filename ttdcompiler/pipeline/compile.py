"""The pipeline: board + design -> solve -> codes -> encode -> image -> verify."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.encode import encode
from ttdcompiler.image.image import Image
from ttdcompiler.image.layout import Layout, lay_out
from ttdcompiler.image.words import Words
from ttdcompiler.lower.codes import codes_by_name
from ttdcompiler.lower.problem import lower
from ttdcompiler.lower.scenes import aim_chains
from ttdcompiler.pipeline.judging import judged
from ttdcompiler.pipeline.notes import calibration_notes
from ttdcompiler.pipeline.panels import set_panels
from ttdcompiler.pipeline.steering import steer
from ttdcompiler.spec.designs.design import Method
from ttdcompiler.spec.job import Job
from ttdcompiler.spec.reading.request import Document, Quantity, read_job
from ttdcompiler.spec.values import limits


def compile_job(job: Job, progress: Progress = no_progress) -> Image:
    notes = calibration_notes(job)
    layout = _layout_within_limits(job)
    problem = lower(aim_chains(job, progress))
    stages = steer(problem, job.design.method, progress)
    panel_codes, scene = set_panels(problem, stages, progress)
    codes = codes_by_name(job.board, stages) | panel_codes
    wire = encode(layout, codes)
    words = Words(
        job=problem.job, transfers=tuple(layout.frames), wire=wire, scene=scene, codes=codes
    )
    return judged(words, problem, notes, progress)


def _layout_within_limits(job: Job) -> Layout:
    layout = lay_out(job.board)
    size = job.beams * sum(len(frame.data) for frame in layout.frames)
    limits.enforce("beams x wire bytes", size, limits.WIRE_BYTES, "use fewer beams")
    return layout


def compile_design(
    design: Document | None = None,
    *,
    board: Document | None = None,
    carrier: Quantity | None = None,
    bandwidth: Quantity | None = None,
    subcarriers: int | None = None,
    angle: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    focus: ArrayLike | None = None,
    split: ArrayLike | None = None,
    sweep: ArrayLike | None = None,
    taper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    difference: str | bool | None = None,
    sidelobes: Quantity | None = None,
    mainlobe: Quantity | None = None,
    null: str | Iterable[object] | None = None,
    objective: str | None = None,
    user_weights: ArrayLike | None = None,
    method: Method | str | None = None,
    max_loss: Quantity | None = None,
    min_gain: Quantity | None = None,
    steady_phase: bool | None = None,
    calibration: StrPath | Iterable[StrPath] = (),
    progress: Progress | None = no_progress,
) -> Image:
    """Turn a beam design into control words, and verify them in the simulator.

    The keywords override the design, as the flags of `ttdc compile` do. A quantity is a number in
    the unit named below, or text with its own unit, such as "28 GHz".

    Parameters
    ----------
    design : path or dict
        A design file, or the table that it would hold.
    board : str, path or dict
        A shipped board's name, a board file, or the table that it would hold.
    carrier, bandwidth : float or str
        The middle and the width of the band, in Hz.
    subcarriers : int
        The length of the frequency axis of arrays, and a scene's number of tones. The default is 8.
    angle, elevation : float, list or str
        Degrees from broadside toward +x and +y: one, several, or "START:STOP:STEP". Every angle
        at every elevation is one beam.
    focus : three floats, or a list of such
        Near-field points (x, y, z) in metres, in place of angles.
    split : list of floats
        One beam that sends equal shares of the band, from low to high, to these angles in degrees.
    sweep : two floats
        One beam whose angle moves evenly between these, from the band's low edge to its high edge.
    taper : str or list
        A window, such as "hann" or "taylor -30 dB", or an amplitude for each antenna (0 is off).
    weights : list of complex
        A weight for each antenna, which multiplies the steering.
    difference : "azimuth" or "elevation"
        Invert one half of the array, for a null on the target.
    sidelobes, mainlobe : float or str
        The highest level in dB against the beam's gain, outside a main lobe so many degrees wide.
    null : list
        Each is (angle, width, depth) in degrees and dB, or the table of a ``[[null]]``.
    objective : "sum" or "fair"
        What a scene maximizes: its users' total rate, or proportional fairness.
    user_weights : list of floats
        How much each of a scene's users counts in that.
    method : "best", "fast" or "paper"
        How the codes are chosen. The default is "best".
    max_loss : float or str
        The most steering loss against floating point that verifies, in dB. The default is 1.
    min_gain : float or str
        The least gain anywhere in the band that verifies, in dB. There is no default.
    steady_phase : bool
        Hold every beam's phase within half a phase step, even where that costs gain.
    calibration : path, or several
        Files from `calibrate`, or what it returns.
    progress : function
        Called with the task's name, the work done and the work in all.

    Returns
    -------
    Image
        An image that misses its budget is returned, not raised: see `Image.verified`.

    Raises
    ------
    InputError
        If a file or a keyword is wrong. Its `problems` lists every mistake.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle="-30:30:15")
    >>> image.verified, image.beams
    (True, 5)
    >>> image.codes["shifter"].shape  # [beam, chain, device]
    (5, 1, 8)
    """
    options = {
        "carrier": carrier,
        "bandwidth": bandwidth,
        "subcarriers": subcarriers,
        "angle": angle,
        "elevation": elevation,
        "focus": focus,
        "split": split,
        "sweep": sweep,
        "taper": taper,
        "weights": weights,
        "difference": difference,
        "sidelobes": sidelobes,
        "mainlobe": mainlobe,
        "null": null,
        "objective": objective,
        "user_weights": user_weights,
        "method": method,
        "max_loss": max_loss,
        "min_gain": min_gain,
        "steady_phase": steady_phase,
    }
    return compile_job(read_job(design, board, calibration, options), progress or no_progress)
