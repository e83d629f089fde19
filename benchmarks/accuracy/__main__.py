"""Replay every recording and the simulator, and rewrite the tables of docs/how-it-works/accuracy.md."""

import argparse
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.accuracy import (
    cameras,
    clouds,
    days,
    dispatch,
    ground,
    hour,
    layers,
    miss_rate,
    neighbours,
    pace,
    plant,
    power,
    pyranometer,
    skies,
    sun_exposure,
)
from benchmarks.accuracy.bench import ROOT, Bench

PAGE = ROOT / "docs" / "how-it-works" / "accuracy.md"
PARTS = {
    "dispatch": dispatch,
    "skies": skies,
    "cameras": cameras,
    "sun-exposure": sun_exposure,
    "pace": pace,
    "hour": hour,
    "miss-rate": miss_rate,
    "pyranometer": pyranometer,
    "days": days,
    "layers": layers,
    "clouds": clouds,
    "plant": plant,
    "power": power,
    "ground": ground,
    "neighbours": neighbours,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the recordings, laid out as {PAGE.name} says")
    parser.add_argument("--only", choices=PARTS, action="append", help="measure this part alone")
    args = parser.parse_args()
    if not (args.data / "sky").is_dir():
        sys.exit(f"{args.data} holds no recordings; {PAGE.name} says where they come from")
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        for part in args.only or PARTS:
            for title, table in PARTS[part].tables(Bench(args.data, Path(scratch), pool)).items():
                print(table, flush=True)
                page = re.sub(rf"(<!-- {title} -->\n\n)(\|.*\n)*", rf"\g<1>{table}", PAGE.read_text("utf-8"))
                PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
