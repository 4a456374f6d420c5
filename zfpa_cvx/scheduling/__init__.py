"""Choose who is served on each subchannel.

`registry` names the `selections`, which prove nothing, and the searches of `best`, which do.
docs/architecture.md follows such a search down to its master problem. Workers that share the cores
call all of these inside `support.threads.one_thread()`.
"""
