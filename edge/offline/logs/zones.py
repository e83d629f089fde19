"""Time zones as files and people name them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

# These regions' abbreviations are understood at any site. The site's own zone is tried first: CST is also China's.
_REGIONS = re.findall(
    r"\S+",
    """Europe/Berlin Europe/Athens Europe/Lisbon Europe/London Africa/Johannesburg America/New_York America/Chicago
    America/Denver America/Los_Angeles America/Anchorage Pacific/Honolulu Asia/Tokyo Asia/Seoul Pacific/Auckland
    Australia/Sydney Australia/Adelaide Australia/Perth""",
)
_SEASONS = [datetime(2024, month, 15, tzinfo=UTC) for month in (1, 7)]
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)?\s*([-+−])([01]?\d)(?::?([0-5]\d))?")
# "est", "west" and "wet" are ordinary words too, so they count as zones only in capitals or alone.
_MENTION = re.compile(
    r"(?i)(?:UTC|GMT)\s*[-+−]\d[\d:]*|^[-+]\d[\d:]*$|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[a-z_/-]+"
    r"|^est$|(?<![a-z])(?!(?-i:[Ee]st|[Ww]es?t))[a-z]{3,4}(?![a-z])"
)


def zone_named(name: str, site: tzinfo) -> tzinfo | None:
    """The zone of a name such as Europe/Madrid, UTC-7 or +05:30. An abbreviation is fixed: MST has no summer time."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if name.upper() == "LST":  # Local standard time.
        return timezone(min(season.astimezone(site).utcoffset() or timedelta() for season in _SEASONS))
    if parts := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
        return timezone(offset if parts[1] == "+" else -offset)
    if "/" in name:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name)
    local = local_time_named(name, site)
    return timezone(local.utcoffset() or timedelta()) if local else None


def zone_mentioned(text: str, site: tzinfo) -> tzinfo | None:
    """The zone in a label such as `Time (UTC+1)` or `timestamp_utc`."""
    return next(filter(None, (zone_named(name, site) for name in _MENTION.findall(text))), None)


def local_time_named(abbreviation: str, site: tzinfo) -> datetime | None:
    """A moment in a region and a season in which clocks show an abbreviation such as CEST."""
    moments = (season.astimezone(zone) for zone in [site, *map(ZoneInfo, _REGIONS)] for season in _SEASONS)
    return next((moment for moment in moments if moment.tzname() == abbreviation.upper()), None)
