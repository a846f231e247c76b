"""From a spec to a plan. Every numerical decision is made here, once."""
