"""Refusing a password in a database's address. This imports neither Beam nor Arrow.

An address is shown in messages and travels in the job's graph, so it must hold no secret.
"""

import re
from urllib.parse import unquote

from ..errors import InputError

_URL = re.compile(
    r"\s*(?:jdbc:)?(?:postgres\w*|pg\w*|mysql|mariadb|mssql|sqlserver|oracle|redshift|snowflake)"
    r"(?:\+\w+)?:/+(.*)",
    re.IGNORECASE | re.DOTALL,
)
_SECRET = re.compile(r"(?:^|[?&;\s])\w*(?:password|pwd|secret|_key)\s*=", re.IGNORECASE)
_KEYWORDS = re.compile(r"\s*(?:host|hostaddr|port|dbname|user|password)\s*=")
_PORT_THEN_SETTINGS = re.compile(r"[^@?]*:\d+(?:/[^@?]*)?\?\w+=")


def refuse_password(given: str) -> None:
    """Raises, without repeating it, if ``given`` is a database's address with a password."""
    if url := _URL.match(given):
        # A password may hold an unescaped / ? or @, so this looks further than a parser would.
        login = "" if _PORT_THEN_SETTINGS.match(url[1]) else url[1].rpartition("@")[0]
        found = ":" in unquote(re.sub(r"@.*:\d+[/?].*", "", login)) or _has_secret(url[1])
    else:
        found = bool(_KEYWORDS.match(given)) and " " in given and _has_secret(given)
    if found:
        raise InputError(
            "a database's URL must not hold a password, which reports and the job's graph would "
            "keep; take it out, and set PGPASSWORD or put it in ~/.pgpass"
        )


def _has_secret(text: str) -> bool:
    return bool(_SECRET.search(unquote(text)))
