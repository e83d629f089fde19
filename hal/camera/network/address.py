"""Parse a camera's URL, and keep the parts that may hold a password out of every message."""

import re
from dataclasses import dataclass, field
from string import punctuation
from urllib.parse import quote, unquote

from urllib3.util import Url, parse_url

from hal.errors import InputError

_HOST = r"(?:\[[^\]]+\]|[\w-]+(?:\.[\w-]+)*\.?)(?::\d+)?"
# People paste passwords unescaped, so a login may hold any character after its colon.
_LOGIN_HOST_AND_TARGET = rf"(?:([^/?#]*|[^/?#]*:.*)@)?({_HOST})([/?][^#]*)?(?:#.*)?"
# A colon comes before the first slash, and the text after that slash has an @ that could belong to either part.
_AMBIGUOUS = rf"(?=[^/?#]*:)(?:(?:[^/?#]*@)?{_HOST}[/?#]|[^/?#]*[/?#].*@).*@"
_EXAMPLE = "write it like http://camera.local/snapshot.jpg or rtsp://camera.local:554/stream"


@dataclass(frozen=True)
class Address:
    origin: Url
    """The scheme, the host and the port."""
    target: str = field(repr=False)
    """The path and the query. Cameras put passwords in both, so neither is ever shown."""
    login: tuple[str, str] | None = field(repr=False)

    def __str__(self) -> str:
        return str(self.origin)


def parse_address(url: str, username: str | None = None, password: str | None = None) -> Address:
    """Parse `url`. No error quotes it, because any part of a malformed URL may be the password."""
    scheme, _, rest = url.strip().partition("://")
    if scheme.lower() not in ("http", "https", "rtsp"):
        raise InputError(f"url does not begin with http://, https:// or rtsp://; {_EXAMPLE}")
    if not rest.isprintable():
        raise InputError("url holds a line break or another character that cannot be seen; type it again")
    if re.match(_AMBIGUOUS, rest):
        raise InputError(
            "url has an @ that may or may not end a password; "
            "give the password as password, and write any @ after the host as %40"
        )
    parts = re.fullmatch(_LOGIN_HOST_AND_TARGET, rest)
    try:
        credentials, host, target = parts.groups("") if parts else ()
        origin = parse_url(f"{scheme}://{host}")
    except ValueError:
        raise InputError(f"url has no valid host and port; {_EXAMPLE}") from None
    target = "/" + quote(target.removeprefix("/"), safe=punctuation.replace('"', ""))
    return Address(origin, target, _login(credentials, username, password))


def _login(credentials: str, username: str | None, password: str | None) -> tuple[str, str] | None:
    name_in_url, _, password_in_url = credentials.partition(":")
    username = username or unquote(name_in_url)
    password = password or unquote(password_in_url)
    if password and not username:
        raise InputError("there is a password but no username; set username")
    if re.search(r"[\x00-\x1f:]", username):
        raise InputError("username holds a colon or a line break; give the name alone")
    return (username, password) if username else None
