"""Compile wideband beam designs to verified control words for true-time-delay arrays.

The names below, with the attributes that docs/api.md lists, are the whole public API.
They load on first use, so that `ttdc compile` does not wait for matplotlib or pyserial.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ttdcompiler.base.errors import InputError as InputError
    from ttdcompiler.base.errors import LinkError as LinkError
    from ttdcompiler.base.errors import MismatchError as MismatchError
    from ttdcompiler.base.errors import TtdcError as TtdcError
    from ttdcompiler.base.errors import VerificationError as VerificationError
    from ttdcompiler.bench.align import Alignment as Alignment
    from ttdcompiler.bench.align import align_board as align_board
    from ttdcompiler.bench.diagnose import Diagnosis as Diagnosis
    from ttdcompiler.bench.diagnose import diagnose_board as diagnose_board
    from ttdcompiler.bench.measure.measure_image import measure_image as measure_image
    from ttdcompiler.bench.measure.result import BenchVerdict as BenchVerdict
    from ttdcompiler.calibration.calibrate import calibrate as calibrate
    from ttdcompiler.export.formats import export_image as export_image
    from ttdcompiler.image.image import Image as Image
    from ttdcompiler.image.verdict import Verdict as Verdict
    from ttdcompiler.link.session import connect as connect
    from ttdcompiler.link.session import flash_image as flash_image
    from ttdcompiler.pipeline.compile import compile_design as compile_design
    from ttdcompiler.pipeline.loading import load_image as load_image
    from ttdcompiler.pipeline.loading import save_image as save_image
    from ttdcompiler.pipeline.trying import simulate as simulate
    from ttdcompiler.pipeline.trying import study_tolerance as study_tolerance
    from ttdcompiler.pipeline.trying import verify_image as verify_image
    from ttdcompiler.report.page import write_report as write_report
    from ttdcompiler.report.plots import plot as plot
    from ttdcompiler.sizing.size_board import size_board as size_board

__version__ = "0.1.0"

_HOMES = {
    "compile_design": "pipeline.compile",
    "Image": "image.image",
    "Verdict": "image.verdict",
    "save_image": "pipeline.loading",
    "load_image": "pipeline.loading",
    "verify_image": "pipeline.trying",
    "simulate": "pipeline.trying",
    "study_tolerance": "pipeline.trying",
    "export_image": "export.formats",
    "write_report": "report.page",
    "plot": "report.plots",
    "connect": "link.session",
    "flash_image": "link.session",
    "diagnose_board": "bench.diagnose",
    "Diagnosis": "bench.diagnose",
    "align_board": "bench.align",
    "Alignment": "bench.align",
    "BenchVerdict": "bench.measure.result",
    "measure_image": "bench.measure.measure_image",
    "calibrate": "calibration.calibrate",
    "size_board": "sizing.size_board",
    "TtdcError": "base.errors",
    "InputError": "base.errors",
    "VerificationError": "base.errors",
    "LinkError": "base.errors",
    "MismatchError": "base.errors",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
