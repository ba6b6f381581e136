"""Every beam's bytes, as Intel HEX and as CSV."""

from collections.abc import Iterator

from ttdcompiler.export.bursts import bursts_of
from ttdcompiler.image.image import Image
from ttdcompiler.image.units import layout_of
from ttdcompiler.image.words_csv import spreadsheet_text

_HEX_PAGE_BYTES = 1 << 16  # what one address record of Intel HEX reaches
_HEX_END = ":00000001FF\n"


def intel_hex(image: Image) -> Iterator[str]:
    import bincopy

    data = image.wire.ravel()
    for address in range(0, len(data), _HEX_PAGE_BYTES):
        page = bincopy.BinFile()
        page.add_binary(data[address : address + _HEX_PAGE_BYTES].tobytes(), address)
        yield page.as_ihex(number_of_data_bytes=16).removesuffix(_HEX_END)
    yield _HEX_END


def frames_csv(image: Image) -> Iterator[str]:
    """Where frames go side by side, a last column numbers their bursts."""
    layout = layout_of(image)
    bursts = bursts_of(layout.lines, layout.frames)
    heading, endings = "beam,frame,controller,bus,select,bytes", ["\n"] * len(layout.frames)
    if len(bursts) < len(layout.frames):
        heading += ",burst"
        for number, burst in enumerate(bursts):
            for member in burst:
                endings[member] = f",{number}\n"
    places = [
        f"{number},{spreadsheet_text(frame.controller)},{spreadsheet_text(frame.bus)},{frame.select}"
        for number, frame in enumerate(layout.frames)
    ]
    spans = [span for _, span in image.spans()]
    yield heading + "\n"
    for beam, row in enumerate(image.wire):
        data = row.tobytes()
        cells = (f"0x{data[span].hex().upper()}" if data[span] else "" for span in spans)
        rows = zip(places, cells, endings, strict=True)
        yield "".join(f"{beam},{place},{cell}{ending}" for place, cell, ending in rows)
