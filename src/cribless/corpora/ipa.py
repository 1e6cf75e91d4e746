"""The IPA: its segments, and their distinctive features, which are panphon's."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import regex

from cribless.errors import InputError

_SEGMENT = regex.compile(r"[^\s\p{M}\p{Lm}\p{P}](?:[\u035c\u0361].|[\p{M}:]|(?![ˈˌ])\p{Lm})*")


@cache
def feature_table() -> Any:
    import panphon  # It takes a second to load.

    return panphon.FeatureTable()


@cache
def _xsampa() -> Any:
    from panphon.xsampa import XSampa

    return XSampa()


@cache
def from_xsampa(phone: str) -> str:
    """Empty if it has no known symbol."""
    return _xsampa().convert(phone)


def segments(written: str) -> list[str]:
    """Each symbol with its marks; two that are tied are one. Stress and syllable breaks are dropped."""
    return _SEGMENT.findall(written)


@cache
def features_of(phone: str) -> tuple[int, ...] | None:
    """Each is 1, 0 or -1. An affricate may lack its tie."""
    plain = unicodedata.normalize("NFD", phone).replace("g", "ɡ")
    known = next(filter(feature_table().seg_known, (plain, f"{plain[:1]}\u0361{plain[1:]}")), None)
    return tuple(feature_table().fts(known).numeric()) if known else None


def feature_values(phones: Sequence[str]) -> np.ndarray:
    """(phones, features)."""
    for phone in phones:
        if not features_of(phone):
            raise InputError(f"'{phone}' is no phone that panphon knows. Write one segment of the IPA.")
    return np.array([features_of(phone) for phone in phones])


def confusions(costs: np.ndarray) -> np.ndarray:
    odds = np.exp(costs.min(axis=1, keepdims=True) - costs)
    return odds / odds.sum(axis=1, keepdims=True)


def uniform_confusions(said: Sequence[str], heard: Sequence[str], weight: float) -> np.ndarray:
    """P(heard | said), where each feature in which they differ costs `weight`."""
    return confusions(weight * (feature_values(said)[:, None] != feature_values(heard)).sum(axis=2))


def nearest(phone: str, inventory: Sequence[str]) -> str | None:
    """By panphon's weights, under which manner counts more than place, and place more than length."""
    known = [other for other in inventory if features_of(other)]
    if not known or not features_of(phone):
        return None
    weights = np.array(feature_table().weights)
    differences = np.abs(feature_values(known) - feature_values([phone]))[:, : len(weights)]
    return known[int((differences @ weights).argmin())]
