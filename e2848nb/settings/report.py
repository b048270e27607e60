"""The `report` section: who issues the report. Nothing in it bears on a result."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from e2848nb.settings.base import FilePattern, Moment, OneOrMore, Settings


def _as_typed(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError(
            f"YAML read this as the number {value}, which may not be what was typed. Put it in "
            "quotes, such as '1.10'."
        )
    return value


Reference = Annotated[str, BeforeValidator(_as_typed)]
Paper = Annotated[
    Literal["A4", "Letter"], BeforeValidator(lambda name: str(name).strip().capitalize())
]


class Signature(Settings):
    role: str
    name: str = ""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"role": value} if isinstance(value, str) else value


class Report(Settings):
    firm: str | None = None
    logo: FilePattern | None = None
    number: Reference | None = None
    revision: Reference | None = None
    date: Moment | None = None
    commentary: str | None = Field(None, description="Markdown, with no raw HTML")
    signatures: Annotated[tuple[Signature, ...], OneOrMore] = ()
    paper: Paper = "A4"
