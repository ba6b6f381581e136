"""Every beam's bytes, as Intel HEX and as CSV."""

from collections.abc import Iterator

from ttdcompiler.export.bursts import bursts_of
from ttdcompiler.image.image import Image
from ttdcompiler.image.units import layout_of
from ttdcompiler.image.words_csv import spreadsheet_text


def intel_hex(image: Image) -> str:
    import bincopy

    records = bincopy.BinFile()
    records.add_binary(image.wire.tobytes())
    return str(records.as_ihex(number_of_data_bytes=16))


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
        for place, span, ending in zip(places, spans, endings, strict=True):
            cell = f"0x{data[span].hex().upper()}" if data[span] else ""
            yield f"{beam},{place},{cell}{ending}"
