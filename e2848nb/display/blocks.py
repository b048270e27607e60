"""HTML building blocks. Whatever is not already `Html` is escaped, so users' text stays text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from markupsafe import Markup, escape

from e2848nb.formatting import ABSENT

_NUMBER = re.compile(
    rf"([<>≥≤±+−-] ?)?\d[\d,.]*(e[+−-]?\d+)?( ± [\d,.]+)?( ?\S{{1,8}})?|{ABSENT}|∞"
)

MOST_UNFOLDED = 15  # rows of a table


class Html(Markup):
    """Markup that shows itself in a notebook. Its `format`, `join` and `+` escape plain text."""

    def _repr_html_(self) -> str:
        # The classes keep JupyterLab from reading dollar signs as mathematics.
        return f'<div class="e28 tex2jax_ignore mathjax_ignore">{self}</div>' if self else ""

    def __repr__(self) -> str:
        return "<Html>" if self else ""


def stack(blocks: Iterable[object]) -> Html:
    return Html("").join(escape(block) for block in blocks if block)


def heading(text: str, level: int = 2) -> Html:
    """Level 1 is a notebook's title. Levels 1 and 2 enter the report's table of contents."""
    return Html("<h{0}>{1}</h{0}>").format(level, text)


def paragraph(text: str) -> Html:
    """A paragraph of the report. The text is never read as markup."""
    return Html("<p>{}</p>").format(text)


def note(text: str) -> Html:
    return Html('<p class="e28-note">{}</p>').format(text)


def notice(text: str, severity: Literal["info", "warning", "error"] = "info") -> Html:
    return Html('<p class="e28-notice {}">{}</p>').format(severity, text)


def bullets(items: Iterable[str]) -> Html:
    return Html("<ul>{}</ul>").format(stack(Html("<li>{}</li>").format(item) for item in items))


def code(text: str) -> Html:
    return Html("<pre>{}</pre>").format(text)


def tag(text: str, tone: Literal["good", "bad", "warn", "plain"] = "plain") -> Html:
    return Html('<span class="e28-tag {}">{}</span>').format(tone, text)


NOT_SUPPLIED = tag("not supplied", "warn")


def folded(title: str, content: Html) -> Html:
    """Closed on screen, open in print."""
    return Html("<details><summary>{}</summary>{}</details>").format(title, content)


def facts(rows: Mapping[str, object]) -> Html:
    """Labels beside values. A value of None is marked as not supplied."""
    items = (
        Html("<dt>{}</dt><dd>{}</dd>").format(label, NOT_SUPPLIED if value is None else value)
        for label, value in rows.items()
    )
    return Html('<dl class="e28-facts">{}</dl>').format(stack(items))


def _kind(column: Sequence[object]) -> str:
    texts = [text for cell in column if (text := escape(cell).striptags())]
    if 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts):
        return "number"
    return "long" if any(len(text) > 45 for text in texts) else "text"


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], total: Sequence[object] | None = None
) -> Html:
    """Cells are shown as given, so format numbers first. Columns of numbers align to the right."""
    body = [[ABSENT if cell is None else cell for cell in row] for row in rows]
    kinds = [_kind([row[place] for row in body]) for place in range(len(header))]

    def line(cells: Sequence[object], element: str) -> Html:
        pairs = zip(kinds, map(escape, cells), strict=True)
        inner = "".join(f'<{element} class="{kind}">{cell}</{element}>' for kind, cell in pairs)
        return Html(f"<tr>{inner}</tr>")

    return Html(
        '<div class="e28-scroll"><table><thead>{}</thead><tbody>{}</tbody>{}</table></div>'
    ).format(
        line(header, "th"),
        stack(line(row, "td") for row in body),
        Html("<tfoot>{}</tfoot>").format(line(total, "td")) if total else "",
    )
