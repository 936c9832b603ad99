"""Distributed traces: repairing them, inferring who waits for whom, and replaying them.

    Spans -> linking.link -> Forest -> graph.infer -> CallGraph -> replay.replay -> Replay

All times are in nanoseconds. docs/methods/traces.md has the rules.
"""
