"""A bank of templates that learns the shapes of a detector's events."""

from alssm.compiler.stages.templates.rule import TemplatesRule

__all__ = ["TemplatesRule"]
