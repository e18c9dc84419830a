"""The metadata of a profile and a policy, which must leave room in a file's name."""

from typing import Any

from qectempo.circuits.codes import Code
from qectempo.circuits.records import POLICY_SETTINGS, key_of, to_terms
from qectempo.circuits.support import InputError, fingerprint
from qectempo.circuits.timing import Feedback, IdleProfile, Policy

from ._experiment import fits_a_name

# A controller's setting under one of these would be misread, even in a task that does not otherwise have the key.
_RESERVED_KEYS = [
    key_of(name) for name in ("rounds", "interval", "qubits", "delay", "profile", "latest_burst_start", "min_interval")
]
_NEVER_HASHED = set(POLICY_SETTINGS["llr"])  # Plots are drawn against them.
_LAST_HASHED = ("settings_hash", "assumed_quiet_rate", "assumed_burst_rate", "assumed_duration", "profile", "leakage")


def _with_hash(terms: dict[str, Any], hashed: list[str]) -> dict[str, Any]:
    """With one hash in the place of these keys."""
    values = ((key.encode(), terms[key].encode() if isinstance(terms[key], str) else [terms[key]]) for key in hashed)
    settings = fingerprint(number for key, value in values for number in (*key, *value))
    return {key: value for key, value in terms.items() if key not in hashed} | to_terms(settings_hash=settings)


def _shortened(terms: dict[str, Any], policy: Feedback, profile: IdleProfile, code: Code) -> dict[str, Any]:
    """A closed loop's terms without its default settings, and without those of its assumptions that are true.

    If a file's name still has no room, a hash stands for the other settings. The circuit's tag has them all.
    """
    rate, duration = profile.typical_burst(code) or (None, None)
    usual = to_terms(assumed_quiet_rate=min(profile.rates), assumed_burst_rate=rate, assumed_duration=duration)
    usual |= POLICY_SETTINGS.get(policy.controller, {})
    terms = {key: value for key, value in terms.items() if key not in usual or usual[key] != value}
    hashed = sorted(terms.keys() & {*usual, *policy.settings} - _NEVER_HASHED)
    if fits_a_name(terms) or not hashed:
        return terms
    return _with_hash(terms, hashed)


def with_policy_terms(
    terms: dict[str, Any], policy: Policy, profile: IdleProfile, code: Code, *, has_gates: bool
) -> dict[str, Any]:
    """A memory's terms, with those of its profile and its policy."""
    terms = terms | profile.terms() | policy.terms()
    if isinstance(policy, Feedback):
        if clash := set(policy.settings) & {*terms, *_RESERVED_KEYS}:
            raise InputError(f"the setting {min(clash)} has the name of a metadata key; rename it.")
        terms |= policy.settings
        if has_gates or not fits_a_name(terms):
            terms = _shortened(terms, policy, profile, code)
    else:
        terms |= to_terms(delay=profile.jitter / 2 or None, burst_seed=profile.seed if profile.is_drawn else None)
    if key_of("device") in terms and not fits_a_name(terms):  # The device's hash covers its T1 and T2.
        terms = {key: value for key, value in terms.items() if key not in (key_of("t1"), key_of("t2"))}
    if isinstance(policy, Feedback) and not fits_a_name(terms):
        return _with_hash(terms, [key for key in map(key_of, _LAST_HASHED) if key in terms])
    return terms
