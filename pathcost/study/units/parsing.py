"""Reads a unit as analysts type it."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Dimension(NamedTuple):
    """Exponents. A year is no multiple of an hour here, so that EUR/MWh cannot pass for EUR/kW/yr."""

    money: int = 0
    power: int = 0
    time: int = 0
    year: int = 0
    mass: int = 0


@dataclass(frozen=True)
class Unit:
    size: float
    """In MW, hours, years, tonnes and single units of its currency."""
    dimension: Dimension
    currency: str | None = None
    money_size: float = 1.0
    """The part of `size` that is the currency's, as in M€."""


# pint's own list would read kt as knots, t as a tonne only by luck, and a year as 8766 hours.
_DEFINITIONS = """
k- = 1e3
M- = 1e6
G- = 1e9
T- = 1e12
P- = 1e15
E- = 1e18
money = [money]
W = [power]
h = [time]
yr = [year]
t = [mass]
d = 24 * h
Wh = W * h
J = Wh / 3600
Btu = 1055.05585262 * J
MMBtu = 1e6 * Btu
therm = 1e5 * Btu
toe = 41.868e9 * J
tce = 29.3076e9 * J
g = 1e-6 * t
percent = 0.01
"""
_BASES = {"money": "money", "power": "MW", "time": "h", "year": "yr", "mass": "t"}
_CURRENCIES = "EUR USD GBP CHF JPY CNY RMB INR CAD AUD NZD NOK SEK DKK PLN CZK HUF RON BRL MXN ZAR KRW IDR TRY RUB KES"
_SIGNS = {"€": "EUR", "euros": "EUR", "euro": "EUR", "US$": "USD", "$": "USD", "£": "GBP"}
_SCALES = {"k": 1e3, "thousand": 1e3, "M": 1e6, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6}
_SCALES |= {"G": 1e9, "B": 1e9, "bn": 1e9, "mrd": 1e9, "billion": 1e9, "trillion": 1e12}
_SYNONYMS = {
    r"\bper\b": "/",
    r"\bp\.\s?a\b\.?": "/yr",
    r"%": " percent ",
    r"(?i)[ _]?(CO2|GHG)([-_ ]?(equiv|eq|e)\b)?": " ",
    r"(?i)\b([kMGTP]?)w(h|a|yr|y)?(?:[_ ]?(?:el|e|th|p|H2|LHV|HHV)|\((?:el|e|th)\))*(?!\w)": lambda found: (
        {"k": "k"}.get(found[1].lower(), found[1].upper()) + "W" + {"": "", "h": "h"}.get((found[2] or "").lower(), "a")
    ),
    r"(?i)\bmmbtu\b": "MMBtu",
    r"\b(a|y|[Yy]ears?|annum)\b": "yr",
    r"\b(hours?|hr)\b": "h",
    r"\btonnes?\b": "t",
}


@functools.cache
def parse(text: str, currencies: tuple[str, ...] = (), *, watt_years_are_energy: bool = False) -> Unit | None:
    """None if the text is no unit. `currencies` are names to know besides the common ones."""
    text, currency, money_size = _without_money(unicodedata.normalize("NFKC", text).strip(), currencies)
    for pattern, replacement in _SYNONYMS.items():
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    text = re.sub(r"Wa\b", "Wh*8760" if watt_years_are_energy else "W*yr", text)
    parts = [re.findall(r"[^\s*·()\[\]-]+", part) for part in text.split("/")]
    words = [word for part in parts for word in part]
    if not all(parts) or not all(re.fullmatch(r"[A-Za-z]+|8760", word) for word in words):
        return None
    import pint

    try:
        quantity = _registry().Quantity(1.0) * _registry()("/".join(f"({'*'.join(part)})" for part in parts))
    except (pint.PintError, ValueError, TypeError, SyntaxError, AttributeError):
        return None
    powers = {name: int(quantity.dimensionality[f"[{name}]"]) for name in _BASES}
    size = quantity.m_as("*".join(f"{base}**{powers[name]}" for name, base in _BASES.items() if powers[name]))
    return Unit(float(f"{size * money_size:.15g}"), Dimension(**powers), currency, money_size)


def currency_in(text: str) -> str | None:
    """With its price year: USD2010 for "US$2010/kW"."""
    return _without_money(unicodedata.normalize("NFKC", text).strip(), ())[1]


def money(text: str, currencies: tuple[str, ...] = ()) -> tuple[str, float]:
    """The currency and the scale of a text such as "M€". Any other text is a currency of its own."""
    rest, currency, size = _without_money(unicodedata.normalize("NFKC", text).strip(), currencies)
    return (currency, size) if currency and rest.strip() == "money" else (text, 1.0)


def factor(text: str, target: str) -> float | None:
    """What 1 of a unit without money is in another, where a year has 8760 hours. None if they are unlike."""
    given, wanted = (parse(unit, watt_years_are_energy=True) for unit in (text, target))
    if given is None or wanted is None or given.currency:
        return None
    ours, theirs = given.dimension, wanted.dimension
    # Energy per year is a power. But a power per year, such as what is built, is nothing else.
    if ours._replace(time=ours.time - 1, year=ours.year + 1) == theirs and ours.time == 1:
        return given.size / wanted.size / 8760
    return given.size / wanted.size if ours == theirs else None


def _without_money(text: str, currencies: Iterable[str]) -> tuple[str, str | None, float]:
    """Money stands first. It is replaced by the word "money"."""
    names = sorted({*currencies, *_CURRENCIES.split(), *_SIGNS} - {""}, key=lambda name: (-len(name), name))
    scales = "|".join(rf"(?i:{word})" if len(word) > 1 else word for word in sorted(_SCALES, key=len, reverse=True))
    scale = rf"(?:{scales})\.?|1[eE]\+?\d\d?|10\^\d\d?|1000"
    found = re.match(
        rf"\[?(?:(?P<scale>{scale})[ _]?)?(?:(?P<before>(?:19|20)\d\d) ?)?"
        rf"(?P<name>(?i:{'|'.join(map(re.escape, names))}))"
        rf"(?:[ _(]?(?P<year>(?:19|20)\d\d)\)?)?(?: ?(?P<after>{scale}))?(?![\w$])",
        text,
    )
    if not found:
        return text, None, 1.0
    signs = {name.casefold(): code for name, code in (*zip(names, names, strict=True), *_SIGNS.items())}
    word = (found["scale"] or found["after"] or "1").rstrip(".")
    size = _SCALES.get(word) or _SCALES.get(word.lower()) or float(word.replace("10^", "1e"))
    return (
        f"money {text[found.end() :]}",
        signs[found["name"].casefold()] + (found["year"] or found["before"] or ""),
        size,
    )


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for definition in _DEFINITIONS.strip().splitlines():
        registry.define(definition)
    return registry
