"""Time zones as files and people name them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

# These regions' abbreviations are understood at any site. The site's own zone is tried first: CST is also China's.
_REGIONS = (
    *("Europe/Berlin", "Europe/Athens", "Europe/Lisbon", "Europe/London", "Africa/Johannesburg"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Phoenix", "America/Los_Angeles"),
    *("America/Anchorage", "Pacific/Honolulu", "Asia/Tokyo", "Asia/Seoul", "Pacific/Auckland"),
    *("Australia/Sydney", "Australia/Brisbane", "Australia/Adelaide", "Australia/Perth"),
)
_WORDS = ("est", "west", "wet")  # Ordinary words too, so they count as zones only in capitals or alone.
_SEASONS = [datetime(2024, month, 15, tzinfo=UTC) for month in (1, 7)]
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_MENTION = re.compile(
    r"(?:UTC|GMT)\s*[-+−]\d[\d:]*|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[a-z_/-]+|[a-z]{3,}",
    re.IGNORECASE,
)


@lru_cache(maxsize=64)
def zone_named(name: str, site: tzinfo) -> tzinfo | None:
    """Such as Europe/Madrid, UTC-7 or +05:30. An abbreviation is one fixed offset: MST has no summer time."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if name.upper() == "LST":  # Local standard time.
        return timezone(min(season.astimezone(site).utcoffset() or timedelta() for season in _SEASONS))
    if parts := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
        return timezone(offset if parts[1] == "+" else -offset) if offset < timedelta(days=1) else None
    if "/" in name:
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name)
    elif name.isalpha():
        for local in (season.astimezone(zone) for zone in _zones(site) for season in _SEASONS):
            if local.tzname() == name.upper():
                return timezone(local.utcoffset() or timedelta())
    return None


def zone_mentioned(text: str, site: tzinfo) -> tzinfo | None:
    """The zone in a label such as `Time (UTC+1)` or `timestamp_utc`."""
    names = (name for name in _MENTION.findall(text) if name == text or name.isupper() or name.lower() not in _WORDS)
    return next(filter(None, (zone_named(name, site) for name in names)), None)


def zone_with_daylight_saving(name: str, wall: datetime, site: tzinfo) -> tzinfo | None:
    """The zone of a clock that showed `wall` and `name`, such as CEST, and that follows daylight saving."""
    following = (zone for zone in _zones(site) if wall.replace(tzinfo=zone).tzname() == name)
    return next(following, None) or zone_named(name, site)


def _zones(site: tzinfo) -> list[tzinfo]:
    return [site, *map(ZoneInfo, _REGIONS)]
