"""Changing cells in a worksheet's own XML.

openpyxl would write the whole workbook anew, without its charts and its formulas' results.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from xml.sax.saxutils import escape

from openpyxl.utils.cell import column_index_from_string, get_column_letter, range_boundaries

Place = tuple[int, int]  # the row and the column, each from 1

_DATA = re.compile(r"<(\w+:|)sheetData\b[^>]*(?<!/)>(.*)</\1sheetData>", re.DOTALL)
_ROW = re.compile(r"<(\w+:|)row\b([^>]*?)(?:/>|>(.*?)</\1row>)", re.DOTALL)
_CELL = re.compile(r"<(\w+:|)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_FORMULA = re.compile(r"<(\w+:|)f\b([^>]*?)(?:/>|>.*?</\1f>)", re.DOTALL)
_MERGED = re.compile(r"<(?:\w+:)?mergeCell\b([^>]*)>")
_DIMENSION = re.compile(r"""(<(?:\w+:)?dimension\b[^>]*?ref=["'])([^"']*)""")


@dataclass(frozen=True)
class New:
    """A cell's new value, or with none that of the cell `like` it, whose style it may take too."""

    value: float | str | None
    like: Place | None = None


class SheetXml:
    def __init__(self, text: str) -> None:
        self._text, self._data = text, _DATA.search(text)
        self._rows: dict[int, re.Match[str]] = {}
        number = 0
        for row in _ROW.finditer(text, *self._data.span(2)) if self._data else ():
            number = int(_attribute(row[2], "r") or number + 1)
            self._rows[number] = row

    def formulas(self) -> Iterator[tuple[int, int, int, int]]:
        """The ranges that formulas give, as the first column and row and then the last."""
        for number, row in self._rows.items():
            for column, cell in self._cells(number).items() if _FORMULA.search(row[0]) else ():
                if formula := _FORMULA.search(cell[0]):
                    is_array = _attribute(formula[2], "t") == "array"
                    spills = is_array and _attribute(formula[2], "ref")
                    yield range_boundaries(spills) if spills else (column, number) * 2

    def merged(self) -> list[tuple[int, int, int, int]]:
        return [range_boundaries(_attribute(one, "ref")) for one in _MERGED.findall(self._text)]

    def last_column(self) -> int:
        """With anything in it."""
        found = (c for row in self._rows for c, cell in self._cells(row).items() if cell[3])
        return max(found, default=0)

    def with_cells(self, new: Mapping[Place, New]) -> str:
        if not new or not self._data:
            return self._text
        by_row: dict[int, dict[int, New]] = {}
        for (row, column), cell in new.items():
            by_row.setdefault(row, {})[column] = cell
        rows = (
            self._row(number, by_row[number]) if number in by_row else self._rows[number][0]
            for number in sorted({*self._rows, *by_row})
        )
        start, end = self._data.span(2)
        return _grown(self._text[:start], new) + "".join(rows) + self._text[end:]

    def _cells(self, number: int) -> dict[int, re.Match[str]]:
        found, column = {}, 0
        for cell in _CELL.finditer(self._rows[number][3] or "" if number in self._rows else ""):
            name = _attribute(cell[2], "r").rstrip("0123456789")
            column = column_index_from_string(name) if name else column + 1
            found[column] = cell
        return found

    def _row(self, number: int, new: Mapping[int, New]) -> str:
        assert self._data
        old, prefix = self._cells(number), self._data[1]
        cells = []
        for column in sorted({*old, *new}):
            own = old.get(column)
            if column in new:
                attributes, content = self._cell(new[column], own, prefix)
            else:
                assert own
                attributes, content = _without(own[2], "r"), own[3] or ""
            name = f"{get_column_letter(column)}{number}"
            cells.append(f'<{prefix}c r="{name}"{attributes}>{content}</{prefix}c>')
        attributes = _without(self._rows[number][2], "r|spans") if number in self._rows else ""
        return f'<{prefix}row r="{number}"{attributes}>{"".join(cells)}</{prefix}row>'

    def _cell(self, new: New, own: re.Match[str] | None, prefix: str) -> tuple[str, str]:
        like = self._cells(new.like[0]).get(new.like[1]) if new.like else None
        if new.value is None:
            return (_without(like[2], "r"), _FORMULA.sub("", like[3] or "")) if like else ("", "")
        style = (own and _attribute(own[2], "s")) or (like and _attribute(like[2], "s"))
        attributes = f' s="{style}"' * bool(style)
        if isinstance(new.value, str):
            text = f"<{prefix}is><{prefix}t>{escape(new.value)}</{prefix}t></{prefix}is>"
            return f'{attributes} t="inlineStr"', text
        return attributes, f"<{prefix}v>{repr(new.value).removesuffix('.0')}</{prefix}v>"


def recalculating(workbook: str) -> str:
    """The workbook's own XML, asking whoever opens it to work its formulas out again."""
    if found := re.search(r"(<(?:\w+:)?calcPr\b)([^>]*)", workbook):
        asking = f'{found[1]} fullCalcOnLoad="1"{_without(found[2], "fullCalcOnLoad")}'
        return workbook[: found.start()] + asking + workbook[found.end() :]
    earlier = "sheets|functionGroups|externalReferences|definedNames"
    *_, last = re.finditer(rf"</(\w+:|)(?:{earlier})>|<(\w+:|)(?:{earlier})\s*/>", workbook)
    asking = f'<{last[1] or last[2] or ""}calcPr fullCalcOnLoad="1"/>'
    return workbook[: last.end()] + asking + workbook[last.end() :]


def _grown(head: str, new: Mapping[Place, New]) -> str:
    """Some readers go no further than the size that a sheet states."""

    def grown(found: re.Match[str]) -> str:
        *_, right, bottom = range_boundaries(found[2] or "A1")
        rows, columns = zip((bottom or 1, right or 1), *new, strict=True)
        first = found[2].split(":")[0] or "A1"
        return f"{found[1]}{first}:{get_column_letter(max(columns))}{max(rows)}"

    return _DIMENSION.sub(grown, head)


def _attribute(attributes: str, name: str) -> str:
    found = re.search(rf"""\s{name}=["']([^"']*)""", attributes)
    return found[1] if found else ""


def _without(attributes: str, names: str) -> str:
    return re.sub(rf"""\s(?:{names})=["'][^"']*["']""", "", attributes)
