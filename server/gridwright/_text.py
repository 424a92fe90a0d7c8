"""Users' text on its way in and out."""

import codecs


def decode_text(data: bytes) -> str:
    """UTF-8, or the encoding that a byte-order mark declares."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")


def encodable(text: str) -> str:
    """Errors quote input, which may hold lone surrogates. Protobuf refuses those."""
    return text.encode(errors="backslashreplace").decode()
