"""Users' text on its way in and out."""

import codecs

_PROBE_BYTES = 400


def decode_text(data: bytes) -> str:
    """UTF-8, or the encoding that a byte-order mark declares, or UTF-16 that shows by its zero bytes."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    probe = data[:_PROBE_BYTES]
    for zeros, encoding in ((probe[1::2], "utf-16-le"), (probe[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding)
    return data.decode("utf-8-sig")


def encodable(text: str) -> str:
    """Errors quote input, which may hold lone surrogates. Protobuf refuses those."""
    return text.encode(errors="backslashreplace").decode()


def days_text(days: float) -> str:
    number = f"{days:,.0f}" if days >= 1000 else f"{days:.4g}"
    return f"{number} day{'s' * (number != '1')}"
