"""How a text file was saved."""

import codecs


def encoding_of(start: bytes) -> str:
    """From its first bytes. What is taken for UTF-8 may yet prove to be in one of Windows' code pages."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 gives itself away by the zero half of its first character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(start.find(0, 0, 2), "utf-8")
