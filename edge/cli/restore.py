"""`sunward restore`: put a backup onto a unit."""

from argparse import Namespace

from edge.unit.store.restore import restore


def run(args: Namespace) -> None:
    print(restore(args.backup, args.config))
