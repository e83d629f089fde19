"""`sunward simulate`: write a simulated recording."""

from argparse import Namespace

from edge.cli.terminal import progress, tell
from edge.offline.simulate import Recorder
from edge.unit.simulation import EXPOSURE_US, simulated_unit
from hal.errors import InputError


def run(args: Namespace) -> None:
    tables = simulated_unit(args.seed, args.view, args.neighbours)
    if args.sun_exposure and args.view == "ground":
        raise InputError("--sun-exposure is for a camera that looks at the sky; leave out --view ground")
    if args.sun_exposure:
        tables["camera"] |= {"exposure_us": EXPOSURE_US, "sun_exposure_us": EXPOSURE_US // 8}
    recorder = Recorder(args.out, tables, range(0, args.minutes * 60, args.step))
    written = sum(1 for _ in progress(recorder, len(recorder), "frames"))
    each = " of each camera, their masks" if args.view == "ground" else ""
    tell(f"Wrote {written} frames{each}, ghi.csv and site.toml to {args.out}.")
