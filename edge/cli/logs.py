"""Open a log of irradiance or of power the same way for every command."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path

from edge.cli.terminal import tell, tell_notes
from edge.config import Config
from edge.offline.logs import Log, read_log
from edge.offline.logs.options import Options
from edge.offline.logs.power import PowerLog, read_power_log
from edge.offline.logs.zones import zone_named
from hal.errors import InputError


def open_log(path: Path, config: Config, args: Namespace) -> Log:
    """Open a log of irradiance, with only the readings that pass the checks against the sun at the configured site."""
    from edge.offline.log_checks import checked  # It loads the compiled kernels, which `convert` can do without.

    log = open_unchecked_log(path, config, args)
    if args.skip_checks:
        tell(f"{path} was not checked against the sun, so the results are only as good as its times and values.")
        return log
    try:
        sound = checked(log, config.site)
    except InputError as error:
        raise InputError(f"{path} cannot be right: {error}") from None
    tell_notes(path, sound.notes[len(log.notes) :])
    return sound


def open_power_log(path: Path, config: Config, args: Namespace, irradiance: Log | None) -> PowerLog:
    """Open a log of power, which shares the flags for times with the log of `irradiance`."""
    from edge.offline.log_checks.power import checked_power

    options = replace(_options(config, args), column=args.power_column, unit=args.power_unit)
    log = read_power_log(path, config.site.zone, options, config.capacity_kw)
    if not args.skip_checks:
        try:
            log = checked_power(log, config, irradiance)
        except InputError as error:
            raise InputError(f"{path} cannot be right: {error}") from None
    if log.with_battery and not irradiance:
        raise InputError(f"{path} includes a battery, so it does not show the sun; give --irradiance LOG as well")
    tell_notes(path, log.notes)
    return log


def open_unchecked_log(path: Path, config: Config, args: Namespace) -> Log:
    log = read_log(path, config.site.zone, _options(config, args))
    tell_notes(path, log.notes)
    return log


def _options(config: Config, args: Namespace) -> Options:
    flags = {field.name: getattr(args, field.name) for field in fields(Options)}
    if args.timezone is not None:
        flags["timezone"] = zone_named(args.timezone, config.site.zone)
        if not flags["timezone"]:
            raise InputError(f"--timezone {args.timezone!r} is not a zone such as Europe/Madrid, UTC or UTC-7")
    return Options(**flags)
