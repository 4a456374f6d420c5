"""Problem files: JSON or TOML with the constructor's names as keys."""

from difflib import get_close_matches
from pathlib import Path

from .. import checks
from ..errors import InputError, note, unknown_name
from .contents import Contents
from .records import ANSWER_KEYS, LABEL_KEYS, PROBLEM_KEYS
from .text import read_keys


def problem_file_contents(path: Path, encoding: str | None) -> Contents:
    record = read_keys(path, encoding)
    if "beta" not in record and "antennas" in record:
        raise InputError(f"{path} looks like a scenario; use it with zfpa generate or validate.")
    for key in record.keys() - {*PROBLEM_KEYS, *LABEL_KEYS, *ANSWER_KEYS}:
        # Ignoring a misspelt constraint, or a noise, would solve another problem than was meant.
        if key == "noise" or get_close_matches(key, PROBLEM_KEYS):
            raise unknown_name(f"key in {path}:", key, PROBLEM_KEYS)
        note(f"The key {key!r} in {path} is not used.")
    if record.get("beta") is None:
        raise InputError(f"{path} lacks the key 'beta', a list of rows: one for each subchannel.")
    beta = checks.with_axes(
        "beta", checks.real_array("beta", record["beta"]), "subchannels", "users"
    )
    labels = {}
    for key, size in zip(LABEL_KEYS, beta.shape, strict=True):
        names = record.get(key)
        if isinstance(names, list) and len(set(map(str, names))) == len(names) == size:
            labels[key] = tuple(map(str, names))
        elif names not in (None, size):
            raise InputError(f"{key} in {path} must be a list of {size} different labels.")
    settings = {key: record[key] for key in PROBLEM_KEYS[1:] if record.get(key) is not None}
    shape = beta.shape[0], beta.shape[1]
    return Contents(
        "beta", lambda _: beta, shape, 1, labels.get("users"), labels.get("subchannels"), settings
    )
