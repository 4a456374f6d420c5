"""`--keep-users`. All other options describe the whole file, and the subset is taken last."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...problems.limits import USER_BUDGET
from ...support import checks, units
from ..layout.contents import Contents
from ..options import InputOptions
from ..tables.labels import first_labels, label_of, positions
from ..tables.sheets import listed
from .problem_settings import PER_USER, ProblemSettings
from .realtime import resolve_realtime
from .side_files import rows_for_instances


def keep_users(
    contents: Contents, settings: ProblemSettings, options: InputOptions
) -> tuple[Contents, ProblemSettings]:
    """Both for the kept users alone, in the order given. Raises InputError for an unknown one."""
    kept = _places(options.keep_users, settings.users)
    labels = tuple(settings.users[place] for place in kept)

    def arguments(index: int) -> dict[str, Any]:
        found = settings.arguments(index)
        if found.get("limits"):
            raise InputError("--keep-users cannot take users out of limits with coefficients.")
        for name in PER_USER:
            if found.get(name) is not None:
                found[name] = rows_for_instances(name, found[name], 1, contents.n_users)[0, kept]
        if found.get(USER_BUDGET) is not None:
            budgets = checks.nonnegative(USER_BUDGET, found[USER_BUDGET])
            found[USER_BUDGET] = checks.one_each(USER_BUDGET, budgets, contents.n_users)[kept]
        return found

    def of_kept(array: Any) -> Any:
        """A name, one number and a column for all users stay as they are."""
        is_by_user = np.shape(array)[-1:] == (contents.n_users,)
        return np.asarray(array)[..., kept] if is_by_user else array

    fewer = replace(
        contents,
        instance=lambda index: contents.instance(index)[:, kept],
        n_users=len(kept),
        users=labels,
    )
    return fewer, replace(
        settings,
        arguments=arguments,
        noise=of_kept(settings.noise),
        selection=of_kept(settings.selection),
        realtime=resolve_realtime(options, len(kept)),
        users=labels,
    )


def _places(given: Any, labels: tuple[str, ...]) -> list[int]:
    """Of the users that a list names by label, or by a range of numbers such as 4-7."""
    places = positions(labels)
    if isinstance(given, str) and given.lstrip().startswith("["):
        given = units.items("--keep-users", given)
    kept = []
    for item in listed(given.tolist() if hasattr(given, "tolist") else given):
        first, _, last = item.partition("-")
        names = [label_of(item).casefold()]
        is_range = all(end.isdecimal() and label_of(end) in places for end in (first, last))
        if names[0] not in places and is_range:
            between = range(int(first), int(last) + 1)
            names = [name for name in places if name.isdecimal() and int(name) in between]
        if not names or names[0] not in places:
            raise InputError(
                f"--keep-users names {item!r}, but the users are {first_labels(labels, 12)}."
            )
        kept += [places[name] for name in names]
    if not kept or len(set(kept)) < len(kept):
        raise InputError("--keep-users must name at least one user, and none twice.")
    return kept
