"""What the settings that name a user's function have in common."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from conditioning.support.settings import Settings


class NamesFunction(Settings):
    if TYPE_CHECKING:  # each declares this itself, and so orders its own keys
        function: str

    @model_validator(mode="after")
    def _names_a_function(self) -> Self:
        if not (self.file.endswith(".py") and self.name.isidentifier()):
            raise ValueError('write the function as "file.py:name"')
        return self

    @property
    def file(self) -> str:
        return self.function.rpartition(":")[0]

    @property
    def name(self) -> str:
        return self.function.rpartition(":")[2]
