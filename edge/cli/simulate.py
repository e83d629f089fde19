"""`sunward simulate`: write a simulated recording."""

from argparse import Namespace

from edge.cli.terminal import progress, tell
from edge.study.simulate import record


def run(args: Namespace) -> None:
    times_s = range(0, args.minutes * 60, args.step)
    written = sum(1 for _ in progress(record(args.out, times_s, args.seed), len(times_s), "frames"))
    tell(f"Wrote {written} frames, ghi.csv and site.toml to {args.out}.")
