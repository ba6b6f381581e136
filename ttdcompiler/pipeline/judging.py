"""From words to an image: the verdict, and all that is said beside it."""

from collections.abc import Iterable

from ttdcompiler.base.arrays import Progress
from ttdcompiler.image.image import Image
from ttdcompiler.image.words import Words
from ttdcompiler.lower.codes import stage_codes
from ttdcompiler.lower.problem import Problem
from ttdcompiler.pipeline.comparisons import range_use, uncalibrated_gain_db
from ttdcompiler.pipeline.notes import beam_notes, sign_notes
from ttdcompiler.spec.hardware.superseded import known_miswiring
from ttdcompiler.verify.check import judge
from ttdcompiler.verify.simulation import Simulator
from ttdcompiler.verify.tones import tone_notes


def judged(words: Words, problem: Problem, first_notes: Iterable[str], progress: Progress) -> Image:
    ranges = range_use(problem, stage_codes(words.job.board, words.codes), progress)
    uncalibrated = uncalibrated_gain_db(problem, progress)
    simulator = Simulator(words)
    verdict = judge(simulator, problem, progress)
    progress("looking for other lobes", 0, 1)
    notes = (
        *known_miswiring(words.job.board),
        *first_notes,
        *ranges.notes,
        *beam_notes(problem, simulator, verdict),
        *tone_notes(simulator, progress),
        *sign_notes(words.job.board),
    )
    progress("looking for other lobes", 1, 1)
    return Image(
        **vars(words),
        verdict=verdict,
        ranges=ranges.uses,
        notes=notes,
        uncalibrated_gain_db=uncalibrated,
    )
