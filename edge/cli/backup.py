"""`sunward backup`: save a unit's configuration and what it has learned as one file, while it runs."""

from argparse import Namespace

from edge.config import load_config
from edge.offline.inputs import refuse_to_overwrite_inputs
from edge.unit.store.backup import write_backup


def run(args: Namespace) -> None:
    config = load_config(args.config)
    refuse_to_overwrite_inputs({"--out": args.out}, config, [args.config, *config.unit.state_dir.glob("*.[ns]*")])
    write_backup(args.out, args.config, config, journal=args.journal, frames=args.frames, secrets=args.secrets)
    print(f"Wrote {args.out}, {'with' if args.secrets else 'without'} secrets.")
