"""What a flipped bit does to a core."""

from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.stage import Stage
from alssm_hdl.exporting.design import Design

_VOTING_STAGES = (
    " The states of the detectors' stages vote too. So only a wrong candidate can move a "
    "tracker's levels, and by no more than any event does, unless the tracker is learning."
)


def upsets(design: Design) -> str:
    control = (
        f"Flags, counters and settings are kept three times, in `{design.name}__voted`, so one "
        "flipped bit in them has no effect. Check that your synthesis keeps the copies apart."
        if design.voting
        else "Flags, counters and settings do not vote: a flip in them may last until a reset."
    )
    if design.voting and design.architecture.votes_on_stages:
        control += _VOTING_STAGES
    if design.plan.healing_samples is None:
        return (
            f"{control}\n\nAfter a flip anywhere else, nothing is promised until the recording "
            "ends, as a synthesis never forgets.\n"
        )
    if design.plan.longest_window:
        return (
            f"{control}\n\nAfter a flip anywhere else, **nothing is promised until the recording "
            "ends** or a commit ends it. Sums of adjustable length have no shadow.\n"
        )
    if design.healing_samples is None:
        return (
            f"{control}\n\nAfter a flip anywhere else, **nothing is promised until the recording "
            "ends**. The exact sums have no shadow, and keep an error. Export with `--healing`, "
            f"or without `--optimise {design.architecture.optimise}`, for a core that heals.\n"
        )
    timetable = Timetable(design.plan)
    later = [
        f"Those of `{name}` are exact {timetable.healing(name) * design.plan.hop:,} samples after "
        "its anchor's. "
        for name in timetable.searches
    ]
    for rule in design.plan.detectors:
        if rule.follows or any(stage.is_long for stage in rule.stages):
            later.append(f"`{rule.name}` may be wrong in any way until the recording ends. ")
        else:
            later += (_healing(rule.name, stage, design.plan.hop) for stage in rule.stages)
    if design.plan.correlations:
        later.append("Sums may be wrong if the flip came after the first of their samples. ")
    if design.plan.streams > 1:
        later.append(
            "With several streams, none of this is promised for events: the detectors' counters "
            "lie in RAM, where a flip may last to the end of the recording. "
        )
    return (
        f"{control}\n\nAfter a flip in any other register or in a RAM, every LCR and estimate is "
        f"exact again within **{design.plan.healing_samples:,} samples**, with no reset. A "
        "detector's events are exact from its next `distance` + 1 samples without a candidate. "
        f"{''.join(later)}"
        "Until then, values and events may be wrong, lost or extra, an output's `tlast` included, "
        "and nothing tells of it.\n\n"
        "Not covered: a ROM's contents, two copies of a bit that flip in one cycle, glitches in "
        "logic, and an FPGA's configuration.\n"
    )


def _healing(detector: str, stage: Stage, hop: int) -> str:
    pause, events = stage.healing
    pause = pause and pause * hop
    if pause == 0:
        return f"With {stage.title}, `{detector}` is exact {events} event later. " if events else ""
    return (
        f"`{detector}` has {stage.title}, which may keep or drop the wrong candidates for longer, "
        "but then invents none. It and the searches around it are exact again in the next recording"
        + (f", or after {pause:,} samples with no candidate. " if pause else ". ")
    )
