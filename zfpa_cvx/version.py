"""The package's version."""

__version__ = "0.3.0"


def software_versions() -> dict[str, str]:
    """What a result was computed with, read without importing any of it."""
    import platform
    from contextlib import suppress
    from importlib.metadata import PackageNotFoundError, version

    found = {"zfpa_cvx": __version__, "python": platform.python_version()}
    for name in ("cvxpy", "ecos", "clarabel", "scs", "numpy", "scipy", "numba", "pyarrow"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
