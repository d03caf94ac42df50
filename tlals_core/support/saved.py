"""What the saved formats share: forgiving JSON, and a header with a name and a version."""

import json
from typing import Any

from tlals_core.support.checks import whole_number
from tlals_core.support.errors import DiagramError


def parse(text: str | bytes, what: str, megabytes: int = 1) -> Any:
    """JSON as editors save it: UTF-8, -16 or -32, with or without a byte-order mark."""
    if not isinstance(text, str | bytes):
        raise DiagramError(f"A {what} is read from JSON text, not from a {type(text).__name__}.")
    if len(text) > megabytes * 10**6:
        raise DiagramError(f"The {what} file is larger than the limit of {megabytes} MB.")
    if not text.strip():
        raise DiagramError(f"The {what} file is empty.")
    try:
        text = text.removeprefix("\ufeff") if isinstance(text, str) else text
        return json.loads(text, parse_float=_number, object_pairs_hook=_without_repeats)
    except DiagramError:
        raise
    except UnicodeDecodeError:
        raise DiagramError(f"The {what} file is not UTF-8 text: save it as UTF-8 JSON.") from None
    except json.JSONDecodeError as error:
        raise DiagramError(
            f"The {what} file is not valid JSON: {error.msg} "
            f"(line {error.lineno}, column {error.colno})."
        ) from None
    except (RecursionError, ValueError):
        raise DiagramError(f"The {what} file nests too deeply or has too long a number.") from None


def check_format(data: Any, name: str, version: int, what: str) -> None:
    if not isinstance(data, dict) or data.get("format") != name:
        raise DiagramError(f'This is not a TLALS {what} file: it lacks "format": "{name}".')
    found = whole_number(data.get("version"), 'The "version"', 1, error=DiagramError)
    if found > version:
        raise DiagramError(
            f"The {what} file has format version {found}, and this TLALS reads up to "
            f"version {version}: upgrade TLALS to open it."
        )


def _number(text: str) -> int | float:
    """Some JSON writers spell 4 as 4.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise DiagramError(f'The file gives "{key[:40]}" twice in one object.')
        found[key] = value
    return found
