"""From a spec to a plan: its graph, and the stages of its detectors."""
