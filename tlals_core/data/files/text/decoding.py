"""From bytes to text, by an encoding that can write the text back."""

import codecs
import re

from tlals_core.data.files.base import UnclearText

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def looks_like_text(head: bytes) -> bool:
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", head))
    return bool(_marked_encoding(head)) or controls <= 1 + len(head) / 100


def decode(content: bytes, encoding: str | None) -> tuple[str, str, str | None]:
    """The text, its encoding, and a note if that was a guess."""
    stated = encoding or _marked_encoding(content)
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise UnclearText(f"There is no text encoding called {encoding!r}.", "encoding") from None
    except UnicodeError as error:
        if stated:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise UnclearText(f"Line {line} is not {stated} text.", "encoding") from None
        return _guess(content)
    return text.removeprefix("\ufeff"), stated or "utf-8", None


def decode_exactly(content: bytes, encoding: str) -> tuple[str, str]:
    """With its byte order mark and stray bytes, and the codec that gives the same bytes back."""
    codec = codecs.lookup(encoding).name.removesuffix("-sig")
    if codec in ("utf-16", "utf-32"):
        codec += "-be" if content.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)) else "-le"
    return content.decode(codec, "surrogateescape"), codec


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) > 2 and 0 not in others:
            return encoding
    return None


def _guess(content: bytes) -> tuple[str, str, str]:
    lenient = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(lenient))
    if len(re.findall("[^\x00-\x7f]", lenient)) - strays >= strays:
        text = _STRAY_BYTE.sub(lambda stray: _western(bytes([ord(stray[0]) & 0xFF]))[0], lenient)
        return text, "utf-8", "Some bytes are not UTF-8, and were read as cp1252 letters."
    text, encoding = _other_script(content) or _western(content)
    return text, encoding, f"The text is not UTF-8. It was read, and is written, as {encoding}."


def _western(content: bytes) -> tuple[str, str]:
    try:
        return content.decode("cp1252"), "cp1252"
    except UnicodeError:
        return content.decode("latin-1"), "latin-1"


def _other_script(content: bytes) -> tuple[str, str] | None:
    """Accents stand alone among plain letters, whereas other scripts come in runs."""
    words = re.findall(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*", content[: 10**6])
    if not any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        return None
    from charset_normalizer import from_bytes

    for match in from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_OTHER_SCRIPTS):
        try:
            text = content.decode(match.encoding)
            if text.encode(match.encoding) == content:
                return text, match.encoding
        except UnicodeError:
            continue
    return None
