"""HTML in which a plain string is always text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


class Html(str):
    """Markup that is safe as it stands."""


def tag(name: str, /, *content: str, **attributes: object) -> Html:
    """In an attribute's name, `kind` stands for `class` and an underscore for a dash."""
    named = {"class" if key == "kind" else key.replace("_", "-"): value for key, value in attributes.items()}
    opening = " ".join([name, *(f'{key}="{escape(str(value))}"' for key, value in named.items())])
    return Html(f"<{opening}>{''.join(part if isinstance(part, Html) else escape(part) for part in content)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", heading) for heading in headings)))
    return tag("table", head, tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows)))


def lead_table(leads: Mapping[int, Mapping[str, float | None]], columns: Mapping[str, tuple[str, str]]) -> Html:
    """`columns` has, for each score, its heading and the form of its numbers."""
    rows = (
        [lead_name(lead_s), *(number(at[name], form) for name, (_, form) in columns.items())]
        for lead_s, at in leads.items()
    )
    return table(["Lead", *(heading for heading, _ in columns.values())], rows)


def number(value: float | None, form: str = ".2f") -> str:
    return "–" if value is None else format(value, "z" + form).replace("-", "−")


def lead_name(lead_s: int) -> str:
    return f"{lead_s} s" if lead_s < 60 else f"{lead_s // 60} min"
