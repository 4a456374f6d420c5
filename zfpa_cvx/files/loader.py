"""From a user's file or array to problems."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, overload

import numpy as np

from ..errors import InputError, note, unknown_name
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..solutions.solution import Solution
from ..support import checks
from .array_files.catalog import list_variables
from .array_files.variables import in_memory
from .formats import detect_format
from .instances import Instance, make_instance
from .layout.array_contents import array_contents, undo_fft_scaling
from .layout.contents import CHANNELS, MATRIX_KINDS, SINR_DB, Contents
from .options import InputOptions, flag_of
from .problem_arrays import problem_array_contents, problem_variables
from .problem_files import problem_file_contents
from .provenance import provenance_of
from .settings.kept_users import keep_users
from .settings.problem_settings import ProblemSettings, resolve_settings
from .summary import note_the_implausible, summary_line
from .tables.pairs import table_contents

_FOR_ARRAYS = ("var", "shape")
_FOR_TABLES = ("sheet", "header", "columns", "drop_columns", "drop_rows")


@dataclass(frozen=True, eq=False, repr=False)
class LoadedProblems(Sequence[Problem]):
    """The problems in a file: one, or one for each entry of its batch axis.

    Each is read on demand. One whose numbers cannot be used, such as a drop with a NaN, raises
    InputError when it is asked for, and leaves the others as they are.
    """

    source: Any  # as given to `load_problems`
    path: Path | None  # None for an array in memory
    options: InputOptions
    contents: Contents
    settings: ProblemSettings

    @property
    def users(self) -> tuple[str, ...]:
        """The file's label for each of the K users, in the problems' order."""
        return self.settings.users

    @property
    def subchannels(self) -> tuple[str, ...]:
        """The file's label for each of the N subchannels."""
        return self.contents.subchannels or tuple(map(str, range(self.contents.n_subchannels)))

    @property
    def shape(self) -> tuple[int, int]:
        """(N, K), the same for every instance."""
        return self.contents.n_subchannels, self.contents.n_users

    @property
    def selection(self) -> Any:
        """The name or schedule that says who is served; None if all of a matrix's pairs are."""
        return self.settings.selection

    @property
    def effort(self) -> float:
        """Of the selection "proven" or "best"."""
        return self.settings.search.effort if self.settings.search else 1.0

    @property
    def input_files(self) -> tuple[Path, ...]:
        """Every file that is read, so that no output takes the place of one."""
        others = self.settings.other_files
        return (self.path, *others) if self.path else others

    @property
    def provenance(self) -> dict[str, Any]:
        """How the file was read, fit for JSON: its name, the variable, the axes and the options."""
        return provenance_of(self.path, self.contents, self.options, self.settings.other_files)

    def channels(self, index: int) -> np.ndarray | None:
        """(N, K, M), not yet checked, so that a bad instance has them too. None for a matrix."""
        if self.contents.kind != CHANNELS:
            return None
        return self.contents.instance(range(len(self))[index])

    def joint(self, index: int) -> JointProblem:
        """An instance with its schedule left open. A matrix is plain OFDMA, with one antenna."""
        with self._instance(index) as instance:
            return instance.joint()

    def at_fixed_powers(self, index: int) -> Solution:
        """For the package's own use: an instance on its schedule, under the rule "equal"."""
        with self._instance(index) as instance:
            return instance.at_fixed_powers()

    def describe(self, index: int = 0) -> str:
        """One line on what was read: sizes, first labels and the range of SNR.

        What is implausible, such as a single user, also gets an `InputNote`.
        """
        with self._instance(index) as instance:
            note_the_implausible(self.contents, instance)
            line = summary_line(self.contents, instance)
        return f"instance {index} of {len(self):,}: {line}" if len(self) > 1 else line

    def varied(self, key: str, setting: Any) -> "LoadedProblems":
        """Read again with one option changed. Raises InputError if there is no such option."""
        options = dict(vars(self.options))
        if key in ("noise", "snr_db"):
            options |= dict.fromkeys(("noise", "noise_per", "snr_db"))
        elif key == "budget" and self.options.snr_db is not None:
            raise InputError("snr_db ties the noise to the budget, so no rate would change.")
        return load_problems(self.source, **options | {key: setting})

    def checked_index(self, instance: int | None) -> int:
        """The index that `--instance` means. Raises InputError if there is no such instance."""
        if instance is None and len(self) > 1:
            raise InputError(
                f"The batch holds {len(self):,} instances. Pick one with --instance 0, or solve "
                "them all with zfpa generate --channels."
            )
        index = checks.whole_number("instance", instance or 0)
        if index >= len(self):
            raise InputError(f"--instance is {instance}, but they run from 0 to {len(self) - 1}.")
        return index

    def one(self, instance: int | None = None) -> Problem:
        """The only problem, or that entry of a batch, with notes on what is implausible."""
        self._check_free_powers()
        with self._instance(self.checked_index(instance)) as found:
            note_the_implausible(self.contents, found)
            return found.problem()

    def _check_free_powers(self) -> None:
        """A `Problem` knows no power rule and no table, so its optimum would be another's."""
        rules = self.settings.rules
        remedy = "Take the JointProblem, with load_problems(...).joint(index)."
        if rules.rate_table or self.contents.kind == SINR_DB:
            raise InputError(f"A Problem has free powers, and no rate table. {remedy}")
        if "power_rule" in rules.stated:
            note(f"A Problem has free powers, so power_rule bears only on its schedule. {remedy}")

    @contextmanager
    def _instance(self, index: int) -> Iterator[Instance]:
        """An InputError, from here or from the block, gains the instance's number."""
        index = range(len(self))[index]
        try:
            stored = self.contents.instance(index)
            yield make_instance(self.contents.kind, stored, self.settings, index)
        except InputError as error:
            if len(self) == 1:
                raise
            raise InputError(f"Instance {index}: {error}") from None

    def __len__(self) -> int:
        return self.contents.count

    @overload
    def __getitem__(self, index: int) -> Problem: ...
    @overload
    def __getitem__(self, index: slice) -> list[Problem]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        self._check_free_powers()
        with self._instance(index) as instance:
            return instance.problem()

    def __repr__(self) -> str:
        n_subchannels, n_users = self.shape
        return f"LoadedProblems({len(self):,} of {n_subchannels} subchannels and {n_users} users)"


def load_problems(source: Any, **options: Any) -> LoadedProblems:
    """Read every problem in a file or an array, as a lazy sequence.

    It takes the keywords of `load_problem`. For a batch of B instances, `weights` and `min_rates`
    may also be (B, K). Raises InputError if the file cannot be read, or can be read in two ways.
    """
    known = [field.name for field in fields(InputOptions)]
    unknown = [name for name in options if name not in known]
    if unknown:
        raise unknown_name("option", unknown[0], known)
    given = InputOptions(**options)
    if given.kind is not None:
        given = replace(given, kind=str(given.kind).strip().lower().replace("_", "-"))
        if given.kind not in MATRIX_KINDS:
            raise unknown_name("--as", given.kind, MATRIX_KINDS)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    contents = _file_contents(path, given) if path else _memory_contents(source, given)
    if given.fft_size is not None:
        contents = replace(contents, instance=undo_fft_scaling(contents, given.fft_size))
    settings = resolve_settings(path, contents, given)
    if given.keep_users is not None:
        contents, settings = keep_users(contents, settings, given)
    return LoadedProblems(source, path, given, contents, settings)


def load_problem(source: Any, *, instance: int | None = None, **options: Any) -> Problem:
    """Read one problem from a file, or from a NumPy, PyTorch or JAX array. For example::

        load_problem("H.mat", axes="users,antennas,subchannels", budget="46dBm", snr_db=10)

    Parameters
    ----------
    source : path or array
        MATLAB, Octave, NumPy, HDF5, NetCDF, CSV, TSV, xlsx, Parquet, JSON or TOML.
    instance : int, optional
        Which entry of a batch axis to take, counted from 0.
    options
        The flags of `zfpa solve`, with `kind` for `--as`; docs/input-files.md explains them.
        Powers are linear unless they have a unit, and rates are in bits per channel use.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways. It names the option that helps.
    """
    return load_problems(source, **options).one(instance)


def _memory_contents(source: Any, options: InputOptions) -> Contents:
    array = in_memory("The array", checks.numeric_array("The array", source))
    return array_contents(Path("memory"), {array.name: array}, options)


def _file_contents(path: Path, options: InputOptions) -> Contents:
    if detect_format(path).holds_arrays:
        _refuse(options, _FOR_TABLES, path)
        variables = list_variables(path)
        if problem := problem_variables(variables, options):
            return problem_array_contents(path, problem)
        return array_contents(path, variables, options)
    if path.suffix.lower() in (".json", ".toml"):
        _refuse(options, (*_FOR_ARRAYS, *_FOR_TABLES, "axes", "imag"), path)
        contents = problem_file_contents(path, options.encoding)
        if options.kind not in (None, "beta"):
            raise InputError(f"--as {options.kind} does not apply: {path} holds beta.")
        return contents
    _refuse(options, _FOR_ARRAYS, path)
    return table_contents(path, options)


def _refuse(options: InputOptions, names: tuple[str, ...], path: Path) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"{flag_of(name)} does not apply to a file like {path}.")
