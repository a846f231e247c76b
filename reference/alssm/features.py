"""The space of feature vectors: from one model to another, and clusters of events.

The names in `__all__` are the public interface; `docs/features.md` describes them.
"""

from alssm.applications.features.space import FeatureSpace

__all__ = ["FeatureSpace"]
