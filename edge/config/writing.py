"""Write a configuration again with a new `[lens]`, keeping its comments and the meaning of its paths."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from edge.config.loading import read_text
from edge.config.sections import Config, Lens
from edge.config.values import Section


def with_lens(source: Path, config: Config, lens: Lens, folder: Path) -> str:
    """The text of `source`, which holds `config`, for a file in `folder`."""
    document: Any = tomlkit.parse(read_text(source))
    if folder.resolve() != source.absolute().parent.resolve():
        for table, key, value in written_keys(document, config):
            if isinstance(value, Path) and not Path(table[key]).expanduser().is_absolute():
                table[key] = os.path.relpath(value.resolve(), folder.resolve())
    wanted = lens.model_dump(mode="json", exclude_none=True)
    if not lens.shadow_band_px:
        del wanted["shadow_band_px"]
    document.pop("lens", None)
    return tomlkit.dumps(document).rstrip() + "\n\n" + tomlkit.dumps({"lens": wanted})


def written_keys(table: Any, section: Section) -> Iterator[tuple[Any, str, Any]]:
    """Yield each key that is written in `table` or below it: its own table, its name and its value in `section`."""
    for key, value in section:
        if not (written := table.get(key)):
            continue
        if isinstance(value, Section):
            yield from written_keys(written, value)
        elif isinstance(value, tuple) and isinstance(value[0], Section):
            for inner, part in zip(written, value, strict=True):
                yield from written_keys(inner, part)
        else:
            yield table, key, value
