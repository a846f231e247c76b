"""Several consecutive samples in each clock cycle, from copies of the pipeline."""
