"""What the configuration's tables are made of."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, ValidationInfo, model_validator

NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"
"""What may be part of a topic."""


def folder_of(info: ValidationInfo) -> Path:
    """The folder of the file that is being read."""
    return (info.context or {}).get("folder", Path())


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    try:
        return folder_of(info) / path.expanduser()
    except RuntimeError:
        raise ValueError(f"there is no home folder for {path.parts[0]}") from None


def matching(pattern: str, rule: str) -> AfterValidator:
    """A check that a whole text matches `pattern`, which `rule` puts in words."""

    def checked(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(rule)
        return text

    return AfterValidator(checked)


def require_different_names(kind: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two {kind} are named {name!r}; give each a name of its own")


File = Annotated[Path, AfterValidator(_beside_the_file)]
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
_NAME_RULE = "must be at most 64 letters, digits, dots, dashes and underscores; it is part of topics or messages"
Name = Annotated[str, matching(NAME, _NAME_RULE)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, hide_input_in_errors=True
    )


class Password(Section):
    password: SecretStr | None = None
    password_file: File | None = None

    @model_validator(mode="after")
    def _is_one_password(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        return self


class Login(Password):
    username: str | None = None

    @model_validator(mode="after")
    def _has_a_username(self) -> Self:
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        return self
