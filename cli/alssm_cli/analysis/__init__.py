"""The commands that work beside a core: clusters, delays, maps, compression and harmonics."""
