"""Problem files in .mat or .npz: variables with the constructor's names.

What `zfpa solve --out` saves is such a file. So is what `zfpa export` saves, in which every array
has a first axis of instances.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..problems.limits import TERMS, Limit
from .array_files.variables import Variable, plain_path
from .layout.contents import Contents
from .options import InputOptions
from .output.records import ANSWER_KEYS, LABEL_KEYS, RULE_KEYS
from .problem_files import INPUT_KEYS, check_unused_keys, checked_labels, limit_from
from .tables.labels import label_of
from .text import plain_name

# limits_NAME_bound from `solve`, limit_NAME_terms from `export`, or limits.NAME.bound in a struct.
# A name that MATLAB cannot hold ends in a checksum.
_LIMIT_PART = re.compile(
    rf"limits?[_.](?P<name>.+)[_.](?P<part>bound|terms|coefficients|{'|'.join(TERMS)})"
    r"(?:_[0-9a-f]{8})?"
)
_LIMIT_DUAL = re.compile(r"limit_duals.*|limit_.+_dual(?:_[0-9a-f]{8})?")
_ANSWER_PREFIXES = tuple(f"{key}_" for key in ("certificate", "units", "infeasibility_proof"))

Variables = Mapping[str, Variable]


def problem_variables(variables: Variables, options: InputOptions) -> Variables | None:
    """The variables of a problem, by key, if the file or its struct `options.var` holds one."""
    is_bare_matrix = options.kind is not None and options.budget is not None
    is_bare_array = options.axes or options.imag is not None or options.shape is not None
    if is_bare_array or is_bare_matrix or options.kind not in (None, "beta"):
        return None
    by_path = {plain_path(name): variable for name, variable in variables.items()}
    prefixes = [key[: -len("beta")] for key in by_path if re.fullmatch(r"(.*\.)?[Bb]eta", key)]
    if options.var is not None:
        prefixes = [prefix for prefix in prefixes if prefix == f"{plain_path(options.var)}."]
    elif "" in prefixes:
        prefixes = [""]
    if len(prefixes) != 1:
        return None
    members = {}
    for key, variable in by_path.items():
        if key.startswith(prefixes[0]):
            name = key.removeprefix(prefixes[0])
            members[name if name.startswith("limit") else plain_name(name)] = variable
    # Alone, a matrix called beta may well hold gains, as it does in many papers.
    is_problem = members.keys() & {"budget", "weights", "min_rates"}
    return members if is_problem and members["beta"].read else None


def problem_array_contents(path: Path, variables: Variables) -> Contents:
    """The costs, with the other variables as `stated`. Raises InputError for a wrong name."""
    beta = variables["beta"]
    is_batch = "n_subchannels" in variables and "index" in variables
    count = beta.shape[0] if is_batch else 1
    shape = (*beta.shape[1:], 1)[:2] if is_batch else (*beta.shape, 1, 1)[:2]
    if len(beta.shape) > (3 if is_batch else 2) or 0 in beta.shape:
        raise InputError(
            f"{beta} in {path} must have the shape (subchannels, users). For a batch, use --var "
            "beta with --as beta and --axes."
        )

    def part(variable: Variable, index: int) -> np.ndarray:
        if is_batch:
            return variable.take((index, *[slice(None)] * (len(variable.shape) - 1)))
        return variable.whole()

    # An export repeats the rules for each instance: in a .mat file, as cells.
    rules = {key: variables.get(key) or variables.get(f"{key}{{1}}") for key in RULE_KEYS}
    inputs = {key: variables.get(key) for key in INPUT_KEYS if key != "beta"} | rules
    limits = _limit_variables(path, variables)
    if not is_batch:
        check_unused_keys(path, _unused(variables))

    def stated(index: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, variable in inputs.items():
            if variable is None:
                continue
            if variable.strings:
                found[key] = ",".join(variable.strings()[: 1 if is_batch else None])
            elif 0 not in variable.shape:  # MATLAB's [] stands for none
                found[key] = part(variable, index).squeeze()[()]
        for cap in found.keys() & {"max_rate", "max_streams"}:
            if np.all(found[cap] == np.inf):
                del found[cap]
        if isinstance(streams := found.get("max_streams"), float) and streams.is_integer():
            found["max_streams"] = int(streams)  # MATLAB's numbers are doubles
        if limits:
            found["limits"] = {
                name: _limit(name, {key: part(variable, index) for key, variable in parts.items()})
                for name, parts in limits.items()
            }
        return found

    return Contents(
        kind="beta",
        instance=lambda index: part(beta, index).reshape(shape),
        n_subchannels=shape[0],
        n_users=shape[1],
        count=count,
        subchannels=checked_labels(
            path, "subchannels", _labels(variables, "subchannels"), shape[0]
        ),
        users=checked_labels(path, "users", _labels(variables, "users"), shape[1]),
        stated=stated,
        origin={"variable": beta.name, "shape": list(beta.shape)},
    )


def _unused(variables: Variables) -> set[str]:
    names = {re.split(r"[.{]", key)[0] for key in variables if not key.startswith("limit")}
    known = {*INPUT_KEYS, *RULE_KEYS, *LABEL_KEYS, *ANSWER_KEYS}
    return {name for name in names - known if not name.startswith(_ANSWER_PREFIXES)}


def _labels(variables: Variables, key: str) -> Any:
    """From an array of text or numbers, or from a cell array of text."""
    cells = [own for name, own in variables.items() if re.fullmatch(rf"{key}(\{{\d+\}})?", name)]
    labels: list[str] = []
    for cell in cells:
        if cell.strings:
            labels += cell.strings()
        elif cell.read:
            labels += map(label_of, cell.whole().ravel().tolist())
    is_count = len(cells) == len(labels) == 1 and cells[0].read
    return None if is_count or not labels else labels


def _limit_variables(path: Path, variables: Variables) -> dict[str, dict[str, Variable]]:
    limits: dict[str, dict[str, Variable]] = defaultdict(dict)
    for key, variable in variables.items():
        if not key.startswith("limit") or _LIMIT_DUAL.fullmatch(key) or variable.kind == "nothing":
            continue
        match = _LIMIT_PART.fullmatch(key)
        if match is None or match["part"] in limits[match["name"]]:
            raise InputError(
                f"Cannot tell which limit {variable.name} in {path} belongs to. Save the problem "
                "as JSON, which keeps names whole."
            )
        limits[match["name"]][match["part"]] = variable
    return limits


def _limit(name: str, parts: dict[str, np.ndarray]) -> Limit:
    if "terms" in parts:  # rows of (row, subchannel, user, coefficient), padded with zeros
        terms = parts.pop("terms").reshape(-1, len(TERMS))
        parts |= dict(zip(TERMS, terms[terms[:, -1] != 0].T, strict=True))
    table = {key: array if key == "coefficients" else array.ravel() for key, array in parts.items()}
    has_one_row = "coefficients" not in table or table["coefficients"].ndim == 2
    if has_one_row and "bound" in table:
        table["bound"] = table["bound"].squeeze()
    return limit_from(name, table)
