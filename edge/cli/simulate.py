"""`sunward simulate`: write a simulated recording."""

from argparse import Namespace

from edge.cli.terminal import progress, tell
from edge.simulation import simulated_unit
from edge.study.simulate import Recorder


def run(args: Namespace) -> None:
    recorder = Recorder(args.out, simulated_unit(args.seed, args.view), range(0, args.minutes * 60, args.step))
    written = sum(1 for _ in progress(recorder, len(recorder), "frames"))
    each = " of each camera, their masks" * (args.view == "ground")
    tell(f"Wrote {written} frames{each}, ghi.csv and site.toml to {args.out}.")
