"""The limits that a spec and a stored plan are both held to."""

MOST_INPUT_BITS = 32
MOST_WEIGHT_BITS = 16
MOST_CHANNELS = 64
MOST_STREAMS = 1024
MOST_HOP = 65_536
MOST_WINDOW = 1_000_000
MOST_DISTANCE = 1_000_000_000
# An event has one byte for its detector and one for its hypothesis.
MOST_CHOICES = 256
# A trace holds each code in a double.
WIDEST_READOUT = 53
MOST_DEGREE = 8
# Labels head CSV columns, so none may hold a dot or start like a spreadsheet formula.
LABEL_PATTERN = r"\w[\w -]{0,63}"
MODULE_NAME_PATTERN = r"[A-Za-z_][A-Za-z0-9_]{0,63}"
MOST_LANES = 8
MOST_TRAITS = 4
# Of the weights of a mix of hypotheses, their magnitudes added up.
MOST_MIX_WEIGHT = 16
MOST_TEMPLATES = 16
MOST_TEMPLATE_FEATURES = 32
MOST_INPUTS = 64
# The labels of a classifier, and also its signs.
MOST_LABELS = 16
