"""`--report` and `--plot`: what a run did, to look at."""

from alssm_cli.pictures.collecting import Pictures, check_picture_options

__all__ = ["Pictures", "check_picture_options"]
