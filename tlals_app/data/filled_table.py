"""The filled table, in which the fills stand out."""

import html
from typing import Any

import numpy as np
import streamlit as st

from tlals_app.data.filling import FilledTable
from tlals_app.data.slices import GAP_COLOUR
from tlals_app.shell.curves import COLOURS
from tlals_app.shell.fields import field
from tlals_app.shell.widgets import small_text

MOST_ROWS, MOST_COLUMNS = 100, 40
_STYLE = f"""<style>
.filled-table {{ max-height: 330px; overflow: auto; font-size: 0.875rem; }}
.filled-table table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
.filled-table td, .filled-table th {{ padding: 2px 10px; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #8883; }}
.filled-table thead th {{ position: sticky; top: 0; background: {GAP_COLOUR}; color: #222; }}
.filled-table tbody th {{ font-weight: 400; opacity: 0.6; }}
.filled-table mark {{ padding: 1px 5px; margin: 0 -5px; border-radius: 3px; font-weight: 700;
  color: inherit; background: color-mix(in srgb, {COLOURS[1]} 40%, transparent); }}
</style>"""


def show(table: FilledTable, owner: str) -> None:
    frame, is_fill = table.frame, table.is_fill
    with_fills = np.flatnonzero(np.any([np.zeros(len(frame), bool), *is_fill.values()], axis=0))
    rows, first = np.arange(len(frame)), 1
    with st.container(horizontal=True, vertical_alignment="bottom"):
        only = field(f"data-{owner}-only-fills", False)
        if only.show(st.toggle, "Only rows with fills"):
            rows = with_fills
        if len(frame) > MOST_ROWS:
            start = max(int(with_fills[0]) - 2, 1) if with_fills.size else 1
            first = field(f"data-{owner}-first-row", start).show(
                st.number_input, "From row", min_value=1, step=MOST_ROWS, width=170
            )
    rows = rows[rows >= min(first or 1, len(frame)) - 1][:MOST_ROWS]
    names = _shown(list(frame.columns), is_fill)
    head = "".join(f"<th>{_text(name)}</th>" for name in ("", *names))
    columns = [
        [
            f"<mark>{_text(value)}</mark>"
            if name in is_fill and is_fill[name][row]
            else _text(value)
            for row, value in zip(rows, _values(frame[name].iloc[rows]), strict=True)
        ]
        for name in names
    ]
    body = "".join(
        f"<tr><th>{row + 1:,}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for row, *cells in zip(rows, *columns, strict=True)
    )
    st.html(
        f'{_STYLE}<div class="filled-table" tabindex="0"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
    part = f" Shown: {len(rows):,} of {len(frame):,} rows" * (
        len(rows) < len(frame) or len(names) < frame.shape[1]
    )
    part += f", and {len(names)} of {frame.shape[1]:,} columns" * (len(names) < frame.shape[1])
    small_text(f"The fills are marked in orange.{part}{'.' * bool(part)}")


def _shown(names: list[str], is_fill: dict[str, Any]) -> list[str]:
    """Of a wide table, the first columns and then those with fills."""
    chosen = set(list(dict.fromkeys([*names[:3], *is_fill, *names]))[:MOST_COLUMNS])
    return [name for name in names if name in chosen]


def _values(column: Any) -> list[Any]:
    shown = column.astype(str) if column.dtype.kind == "M" else column.astype(object)
    return list(shown.where(column.notna(), ""))


def _text(value: Any) -> str:
    return html.escape(f"{value:.10g}" if isinstance(value, float) else str(value)[:60])
