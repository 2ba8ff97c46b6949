"""What others wrote, as text that is safe to print."""

import codecs
import unicodedata

_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_CHANGES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: str, keeping: str = "") -> str:
    """Nothing in the result steers a terminal: control characters are spelled out."""
    if text.isprintable():
        return text
    return "".join(each if each in keeping else _spelled(each) for each in text)


def _spelled(character: str) -> str:
    unsafe = (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _DIRECTION_CHANGES
    )
    return ascii(character)[1:-1] if unsafe else character


class LogText:
    """Reads a log's pieces, which may end within a character or between a CR and its LF."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self._held = ""
        self._in_line = False

    def read(self, data: bytes, skipped_bytes: int = 0) -> str:
        gap = ""
        if skipped_bytes:
            gap = self.finish() + "\n" * self._in_line + f"[{skipped_bytes} bytes were not kept]\n"
            self._in_line = False
        text = self._held + self._decoder.decode(data)
        self._held = "\r" * text.endswith("\r")
        return gap + self._shown(text.removesuffix("\r"))

    def finish(self) -> str:
        """What was held back for the next piece."""
        text, self._held = self._held + self._decoder.decode(b"", final=True), ""
        return self._shown(text)

    def _shown(self, text: str) -> str:
        if text:
            self._in_line = not text.endswith("\n")
        return printable(text.replace("\r\n", "\n"), keeping="\n\t")
