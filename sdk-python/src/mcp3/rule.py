"""Rules, and the canonical form in which a gateway signs one."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from eth_hash.auto import keccak

from .exact_json import MAX_SAFE_INTEGER, canonical
from .expect import WHOLE
from .rule_shape import check_shape

Rule: TypeAlias = Mapping[str, Any]
"""A leaf such as `{"token": ADDRESS, "min": "100"}`, or `all`, `any` or `not` of rules."""

_CASELESS = {"token", "nft", "governor", "attester", "schema", "data", "has", "to"}


def as_json(value: Any) -> Any:
    """With digits in the place of each integer that a double cannot hold."""
    if value is None:
        raise TypeError("a rule cannot hold None; leave the member out")
    if isinstance(value, Mapping):
        return {name: as_json(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, int) and abs(value) > MAX_SAFE_INTEGER:
        return str(value)
    return value


def _trimmed(amount: str) -> str:
    whole, _, fraction = amount.partition(".")
    return f"{whole.lstrip('0') or '0'}.{fraction.rstrip('0')}".removesuffix(".")


def _lowered(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_lowered(item) for item in argument]
    is_hex = isinstance(argument, str) and re.fullmatch("0[xX][0-9a-fA-F]*", argument)
    return argument.lower() if is_hex else argument


def _canonical_member(name: str, value: Any) -> Any:
    if name in ("min", "id"):
        return _trimmed(str(value))
    if name == "arguments":
        return _lowered(value)
    return value.lower() if name in _CASELESS else value


def _canonical_rule(rule: Rule, chain_id: int) -> Rule:
    for kind in ("all", "any"):
        if kind in rule:
            return {kind: [_canonical_rule(part, chain_id) for part in rule[kind]]}
    if "not" in rule:
        return {"not": _canonical_rule(rule["not"], chain_id)}
    leaf = {"chain_id": chain_id}
    for name, value in rule.items():
        if value is not False:
            leaf[name] = _canonical_member(name, value)
    return leaf


def rule_hash(rule: Rule, chain_id: int) -> str:
    """What a check and a pass call the rule. Leaves that name no chain are on `chain_id`."""
    check_shape(rule)
    WHOLE.check("chain_id", chain_id)
    return "0x" + keccak(canonical(_canonical_rule(as_json(rule), chain_id))).hex()


def names_its_chains(rule: Rule) -> bool:
    """Whether every leaf names its chain, so that the rule means the same whoever asks."""
    for kind in ("all", "any"):
        if kind in rule:
            return all(names_its_chains(part) for part in rule[kind])
    return names_its_chains(rule["not"]) if "not" in rule else "chain_id" in rule
