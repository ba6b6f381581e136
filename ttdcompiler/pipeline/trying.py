"""The public ways to try a finished image in the simulator."""

from collections.abc import Iterable
from dataclasses import replace

from ttdcompiler.base.arrays import Progress, no_progress
from ttdcompiler.base.files import StrPath
from ttdcompiler.image.image import Image
from ttdcompiler.image.verdict import Verdict
from ttdcompiler.lower.problem import lower
from ttdcompiler.pipeline.loading import ImageLike, as_image
from ttdcompiler.pipeline.notes import beam_notes, calibration_notes
from ttdcompiler.spec.hardware.superseded import known_miswiring
from ttdcompiler.spec.reading.request import Quantity, read_options
from ttdcompiler.verify.check import Faults, judge, other_hardware
from ttdcompiler.verify.one_beam import Simulation, simulation_of
from ttdcompiler.verify.simulation import Simulator
from ttdcompiler.verify.tolerance import Study, Tolerance, tolerance_of


def verify_image(
    image: ImageLike,
    *,
    calibration: StrPath | Iterable[StrPath] = (),
    faults: Faults = (),
    progress: Progress | None = no_progress,
) -> Verdict:
    """Judge an image afresh from its bytes, on its own board or on other hardware.

    The compiler predicted nothing for other hardware, so there only the budgets are checked.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    calibration : path, or several
        Files from `calibrate`, which replace the image's own calibrations.
    faults : list of dicts
        Faults to add to the image's own, with the keys of a board's ``[[fault]]``.
    progress : function
        Called with the task's name, the work done and the work in all.

    Returns
    -------
    Verdict
        A missed budget is in its `failures`, and is not raised.

    Raises
    ------
    InputError
        If a file cannot be read, or a calibration or a fault does not fit the board.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> ttdcompiler.verify_image(image).verified
    True
    >>> ttdcompiler.verify_image(image, faults=[{"antenna": 3}]).failures
    ('beam 0, chain 0 at 20 deg loses 1.16... dB, and max_loss is 1 dB',)
    """
    words = as_image(image)
    simulator = Simulator(words, other_hardware(words, calibration, faults))
    return judge(simulator, lower(words.job), progress or no_progress)


def tried_again(
    image: Image, calibration: Iterable[StrPath], faults: Faults, progress: Progress
) -> Image:
    """The image with a fresh verdict, and without what no longer holds on other hardware."""
    other = other_hardware(image, calibration, faults)
    notes = calibration_notes(replace(image.job, board=other)) if other and calibration else []
    simulator, problem = Simulator(image, other), lower(image.job)
    verdict = judge(simulator, problem, progress)
    if not other:
        return replace(image, verdict=verdict)
    notes += [*known_miswiring(image.job.board), *beam_notes(problem, simulator, verdict)]
    return replace(image, verdict=verdict, notes=tuple(notes), uncalibrated_gain_db=None)


def simulate(image: ImageLike, beam: int = 0) -> Simulation:
    """Clock one beam's bytes into the simulated board, and see what it radiates.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    beam : int
        Which beam, counted from 0.

    Returns
    -------
    Simulation
        Its `weights`, `field` and `pattern` are on the design's subcarriers.

    Raises
    ------
    InputError
        If the image cannot be read, or has no such beam.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> field = ttdcompiler.simulate(image).pattern([-20, 0, 20])  # [subcarrier, angle]
    >>> abs(field[4]).round(1).tolist()
    [0.1, 0.2, 1.0]
    """
    return simulation_of(as_image(image), beam)


def study_tolerance(
    image: ImageLike,
    *,
    trials: int = 200,
    seed: int = 0,
    delay_error: Quantity = 0.0,
    phase_error: Quantity = 0.0,
    gain_error: Quantity = 0.0,
    calibration: StrPath | Iterable[StrPath] = (),
    faults: Faults = (),
    progress: Progress | None = no_progress,
) -> Tolerance:
    """Send an image to many simulated boards with random part errors, and count those that pass.

    Parameters
    ----------
    image : Image or path
        The image, or its image.json or folder.
    trials : int
        How many boards to draw.
    seed : int
        The same seed draws the same boards.
    delay_error : float or str
        The standard deviation of each delay cell, as a fraction (0.03) or as text ("3%").
    phase_error : float or str
        The standard deviation of each device's phase, in degrees.
    gain_error : float or str
        The standard deviation of each device's gain, in dB.
    calibration, faults
        Other hardware to draw the errors around, as for `verify_image`.
    progress : function
        Called with the task's name, the work done and the work in all.

    Returns
    -------
    Tolerance
        A board passes if every beam keeps all of the design's budgets.

    Raises
    ------
    InputError
        If a file cannot be read, or a number is out of its range.

    Examples
    --------
    >>> image = ttdcompiler.compile_design(board="cn0566", angle=20)
    >>> ttdcompiler.study_tolerance(image, trials=20, phase_error=5).yield_fraction
    1.0
    """
    loaded = as_image(image)
    study = read_options(
        Study,
        trials=trials,
        seed=seed,
        delay_error=delay_error if isinstance(delay_error, str) else f"{100 * delay_error} %",
        phase_error=phase_error,
        gain_error=gain_error,
    )
    return tolerance_of(
        loaded, study, other_hardware(loaded, calibration, faults), progress or no_progress
    )
