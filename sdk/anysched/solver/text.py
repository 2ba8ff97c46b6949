"""Text as editors and spreadsheets save it."""

import json
from typing import Any

from anysched.internal.text import decode
from anysched.solver.problem import InvalidInstance


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending in a line feed."""
    try:
        return decode(data)
    except ValueError as error:
        raise InvalidInstance(str(error)) from None


def decode_json(data: bytes) -> Any:
    """An instance that the client gave as a dict or a JSON file. Raises InvalidInstance."""
    text = decode_text(data)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidInstance(f"the file is not JSON: {error}") from None
