"""Problem files: JSON or TOML with the constructor's names as keys."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..errors import InputError, note, unknown_name
from ..problems.limits import ANTENNA_BUDGET, TERMS, USER_BUDGET, Limit
from ..support import checks
from .layout.contents import Contents
from .output.records import ANSWER_KEYS, LABEL_KEYS, LIMIT_KEYS, PROBLEM_KEYS, RULE_KEYS
from .text import read_keys

INPUT_KEYS = (*PROBLEM_KEYS, *LIMIT_KEYS)
# A harmless key such as user_ids is near user_budget, whose misspellings are near budget anyway.
_EASILY_MISSPELT = tuple(key for key in INPUT_KEYS if key != USER_BUDGET)


def problem_file_contents(path: Path, encoding: str | None) -> Contents:
    """The costs, with the other keys as `stated`. Raises InputError for a key that is wrong."""
    record = read_keys(path, encoding)
    if "beta" not in record and "antennas" in record:
        raise InputError(f"{path} looks like a scenario; use it with zfpa generate or validate.")
    if record and not record.keys() & set(INPUT_KEYS) and _is_table(record):
        raise InputError(
            f"{path} looks like a table, but JSON is read only as a problem, with the keys beta "
            "and budget. Save the table as .csv or .parquet."
        )
    check_unused_keys(path, record.keys() - {*INPUT_KEYS, *RULE_KEYS, *LABEL_KEYS, *ANSWER_KEYS})
    if record.get("beta") is None:
        raise InputError(f"{path} lacks the key 'beta', a list of rows: one for each subchannel.")
    beta = checks.real_array("beta", record["beta"])
    if beta.ndim == 1:  # one user's costs
        beta = beta[:, None]
    n_subchannels, n_users = checks.with_axes("beta", beta, "subchannels", "users").shape
    stated = {key: record[key] for key in (*INPUT_KEYS, *RULE_KEYS) if record.get(key) is not None}
    del stated["beta"]
    if isinstance(stated.get("limits"), dict):
        stated["limits"] = {name: limit_from(name, own) for name, own in stated["limits"].items()}
    return Contents(
        kind="beta",
        instance=lambda _: beta,
        n_subchannels=n_subchannels,
        n_users=n_users,
        subchannels=checked_labels(path, "subchannels", record.get("subchannels"), n_subchannels),
        users=checked_labels(path, "users", record.get("users"), n_users),
        stated=lambda _: stated,
    )


def _is_table(record: dict[str, Any]) -> bool:
    """As pandas writes one: an object for each column, or its parts under these keys."""
    are_columns = all(isinstance(value, dict) for value in record.values())
    return are_columns or {"columns", "data"} <= record.keys()


def check_unused_keys(path: Path, keys: Iterable[str]) -> None:
    """Note them. Raises InputError for a noise or a misspelt constraint, which must not be lost."""
    unused = sorted(keys)
    for key in unused:
        is_misspelt = get_close_matches(key, _EASILY_MISSPELT) or get_close_matches(
            key, RULE_KEYS, cutoff=0.9
        )
        if key in ("noise", ANTENNA_BUDGET) or is_misspelt:
            raise unknown_name(f"key in {path}:", key, (*INPUT_KEYS, *RULE_KEYS))
    if len(unused) == 1:
        note(f"The key {unused[0]!r} in {path} is not used.")
    elif unused:
        note(f"The keys {', '.join(map(repr, unused))} in {path} are not used.")


def checked_labels(path: Path, key: str, names: Any, size: int) -> tuple[str, ...] | None:
    """None if the file gives no labels, or only their number. Raises InputError otherwise."""
    if isinstance(names, list) and len(set(map(str, names))) == len(names) == size:
        return tuple(map(str, names))
    if names not in (None, size):
        raise InputError(f"{key} in {path} must be a list of {size} different labels.")
    return None


def limit_from(name: str, table: Any) -> Limit:
    """From a dictionary with a bound, and coefficients or terms. Raises InputError otherwise."""
    keys = set(table) if isinstance(table, dict) else set()
    try:
        if keys == {"coefficients", "bound"}:
            return Limit(table["coefficients"], table["bound"])
        if keys == {"bound", *TERMS}:
            return Limit.from_terms(table["bound"], *(table[term] for term in TERMS))
    except InputError as error:
        raise InputError(f"Limit {name!r}: {error}") from None
    raise InputError(f"Limit {name!r} needs bound, with coefficients or with {', '.join(TERMS)}.")
