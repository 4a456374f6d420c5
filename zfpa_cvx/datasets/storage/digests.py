"""The `problems_sha256` by which given problems are known again when a data set is extended.

Stored manifests hold these digests, so what goes into one must never change.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...problems.batch import ProblemBatch
from ...problems.joint import JointProblem
from ...problems.limits import TERMS, Limit
from ...scenarios.rules import DEFAULT_RULES, rules_of

# A joint problem keeps its channels' type, whose precision decides which users are dependent.
CHANNEL_TYPES = ("complex128", "complex64", "float64", "float32", "float16")
_BATCH_FIELDS = {
    "n_subchannels": "<i4",
    "budget": "<f8",
    "user_offset": "<i8",
    "weights": "<f8",
    "min_rates": "<f8",
    "pair_offset": "<i8",
    "subchannel": "<i4",
    "user": "<i4",
    "beta": "<f8",
}


def channel_type(channels: np.ndarray) -> str:
    """One of `CHANNEL_TYPES`. Any other type is computed with as complex128 is."""
    return channels.dtype.name if channels.dtype.name in CHANNEL_TYPES else "complex128"


def batch_digest(batch: ProblemBatch) -> str:
    """Of problems on their schedules."""
    digest = hashlib.sha256()
    for name, dtype in _BATCH_FIELDS.items():
        digest.update(np.asarray(getattr(batch, name), dtype).tobytes())
    for row, max_rate in enumerate(batch.max_rate.tolist()):
        cap = max_rate if max_rate < np.inf else None
        limits = batch.limits.get(row, {})
        if limits or cap:
            digest.update(repr((row, cap, list(limits))).encode())
        digest.update(b"".join(_limit_bytes(limits)))
    if batch.objective != DEFAULT_RULES.objective:
        digest.update(batch.objective.encode())
    return digest.hexdigest()


def joint_digest(joints: Iterable[JointProblem | None]) -> str:
    """Of joint problems; None stands for one that could not be read.

    Schedules are no part of it, since a later release may find better ones.
    """
    digest = hashlib.sha256()
    for joint in joints:
        if joint is None:
            digest.update(b"unreadable")
            continue
        digest.update(repr((joint.H.shape, channel_type(joint.H))).encode())
        digest.update(joint.H.astype("<c16").tobytes())
        noise = np.broadcast_to(joint.noise, joint.H.shape[:2])
        budget_and_cap = [joint.budget, joint.max_rate or np.inf]
        for values in (budget_and_cap, noise, joint.weights, joint.min_rates):
            digest.update(np.asarray(values, "<f8").tobytes())
        if rules := rules_of(joint)._replace(rate_table=None).stated:
            digest.update(repr(rules).encode())
        if joint.rate_table:  # by its numbers, which a later preset might give a name
            digest.update(np.asarray(joint.rate_table, "<f8").tobytes())
        if joint.limits:
            sizes = [
                (str(name), one.bound.size, one.row.size) for name, one in joint.limits.items()
            ]
            digest.update(repr(sizes).encode())
            digest.update(b"".join(_limit_bytes(joint.limits)))
    return digest.hexdigest()


def _limit_bytes(limits: Mapping[str, Limit]) -> Iterator[bytes]:
    for limit in limits.values():
        for name in ("bound", *TERMS):
            yield getattr(limit, name).tobytes()
