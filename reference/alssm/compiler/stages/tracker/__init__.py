"""The tracker, whose rule `docs/tracker.md` states in words."""

from alssm.compiler.stages.tracker.rule import TrackerRule

__all__ = ["TrackerRule"]
