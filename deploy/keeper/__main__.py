"""`sunward-keeper`, which the playbooks and two services at boot run as root."""

import fcntl
import grp
import os
import pwd
import signal
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from . import KeeperError, commands
from .access import Access
from .service import Service
from .setups import Setups, read_files

ROOT = Path("/opt/sunward")
BOOT_PARTITION = Path("/boot/firmware")


def parse() -> Namespace:
    watched = ArgumentParser(add_help=False)
    watched.add_argument("--watch", type=float, default=60, metavar="SECONDS", help="the least length of the trial")
    watched.add_argument("--excuse", nargs="*", default=[], metavar="FAULT", help="faults that do not fail it")
    parser = ArgumentParser(prog="sunward-keeper", description="Choose the release and configuration that run.")
    verbs = parser.add_subparsers(dest="verb", required=True)
    switch = verbs.add_parser("switch", parents=[watched], help="try a release, and go back if it fails")
    switch.add_argument("release")
    switch.add_argument("--config", type=Path, metavar="FOLDER", help="sunward.toml and the files that it names")
    verbs.add_parser("rollback", parents=[watched], help="go back to the previous release and configuration")
    verbs.add_parser("preset", help="choose an image's release, and start nothing").add_argument("release")
    verbs.add_parser("boot", help="undo an interrupted trial, and take sunward.toml from the boot partition")
    verbs.add_parser("join", help="write the unit's address on the boot partition, and keep it on its Wi-Fi network")
    return parser.parse_args()


def run(args: Namespace) -> str:
    setups = Setups(ROOT, pwd.getpwnam("sunward").pw_uid, grp.getgrnam("sunward").gr_gid)
    service = Service()
    match args.verb:
        case "switch":
            files = read_files(args.config) if args.config else None
            return commands.switch(setups, service, args.release, files, args.watch, args.excuse)
        case "rollback":
            return commands.rollback(setups, service, args.watch, args.excuse)
        case "preset":
            return commands.preset(setups, args.release)
        case _:
            return commands.boot(setups, service, BOOT_PARTITION)


def main() -> None:
    args = parse()
    if os.geteuid():
        sys.exit("sunward-keeper needs root; run it with sudo")
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # A trial must finish even if the SSH connection drops.
    os.umask(0o022)
    try:
        if args.verb == "join":  # It may never end, and changes no setup, so it leaves the lock to the others.
            print(commands.join(Access(), BOOT_PARTITION), flush=True)
            Access().stay_joined()
            return
        with (ROOT / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            print(run(args))
    except (KeeperError, OSError) as error:
        sys.exit(str(error))


main()
