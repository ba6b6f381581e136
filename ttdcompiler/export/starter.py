"""`ttdc new`: a commented board and design to start from."""

from pathlib import Path

from ttdcompiler.base.errors import Problems
from ttdcompiler.base.files import write_files
from ttdcompiler.base.rendering import shipped_text
from ttdcompiler.spec.reading.schema import schema_files


def write_starter(folder: Path) -> list[Path]:
    files = {folder / name: shipped_text(f"new-{name}") for name in ("board.toml", "design.toml")}
    Problems(
        f"{path}: exists, and is left alone; name another folder" for path in files if path.exists()
    ).raise_any()
    return write_files(files | {folder / name: text for name, text in schema_files().items()})
