"""Choose who is served on each subchannel.

`registry` names the `selections`, which prove nothing. `best.solve_joint` has a proof.
It finds prices by `cutting_planes`, schedules by `schedule_search`, and closes the gap by
`branching`. Workers that share the cores call these inside `support.threads.one_thread()`.
"""
