"""Write a configuration again with a new `[lens]`, keeping its comments and the meaning of its paths."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from edge.config.loading import read_text
from edge.config.sections import Config, Lens, Section


def with_lens(source: Path, config: Config, lens: Lens, folder: Path) -> str:
    """The text of `source`, which holds `config`, for a file in `folder`."""
    document: Any = tomlkit.parse(read_text(source))
    if folder.resolve() != source.absolute().parent.resolve():
        for name, section in config:
            for key, value in section if isinstance(section, Section) else ():
                written = document.get(name, {}).get(key)
                if isinstance(value, Path) and written and not Path(written).expanduser().is_absolute():
                    document[name][key] = os.path.relpath(value.resolve(), folder.resolve())
    wanted = lens.model_dump(mode="json", exclude_none=True)
    if not lens.shadow_band_px:
        del wanted["shadow_band_px"]
    document.pop("lens", None)
    return tomlkit.dumps(document).rstrip() + "\n\n" + tomlkit.dumps({"lens": wanted})
