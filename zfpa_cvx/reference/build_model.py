"""Hand the user one of the CVXPY models."""

from typing import Literal, overload

from ..errors import InputError
from ..problems.joint import JointProblem
from ..problems.problem import Problem, require_problem
from ..support import checks
from .model import TextbookModel, textbook_model
from .scaled_model import ScaledModel, scaled_model
from .time_sharing import TimeSharingModel, time_sharing_model


@overload
def build_model(problem: Problem, *, scaled: Literal[True] = True) -> ScaledModel: ...
@overload
def build_model(problem: Problem, *, scaled: bool) -> ScaledModel | TextbookModel: ...
@overload
def build_model(problem: JointProblem, *, scaled: bool = True) -> TimeSharingModel: ...
def build_model(
    problem: Problem | JointProblem, *, scaled: bool = True
) -> ScaledModel | TextbookModel | TimeSharingModel:
    """The problem as a CVXPY model, to read, solve or extend. See `Model` for its attributes.

    For a `JointProblem` it is the relaxation in which groups share subchannels in time, whose value
    is the least bound on all schedules. See `TimeSharingModel`.

    Parameters
    ----------
    scaled : bool
        True gives the model that the default method solves, whose numbers are near one. False
        gives the textbook model, whose value is in bits and whose constraints' duals are θ and δ.

    Raises
    ------
    InputError
        If no pair is scheduled; if a joint problem has too many groups to list, or `scaled=False`.
    """
    scaled = checks.flag("scaled", scaled)
    if isinstance(problem, JointProblem):
        if not scaled:
            raise InputError(
                "The textbook model needs a schedule: give it joint.with_schedule(schedule). "
                "Or leave out scaled=False for the time-sharing model, whose value is in bits too."
            )
        return time_sharing_model(problem)
    require_problem(problem)
    if not problem.beta.any():
        raise InputError("No pair is scheduled (beta is all zero), so there is nothing to model.")
    return scaled_model(problem) if scaled else textbook_model(problem)
