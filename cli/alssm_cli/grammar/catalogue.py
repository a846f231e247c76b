"""What `--help` says of each command, in groups, with the main flow first."""

from typing import NamedTuple


class Help(NamedTuple):
    """The `summary` fits on one line of a terminal. The `example` follows the word `alssm`."""

    summary: str
    example: str


GROUPS = {
    "From a spec to hardware": {
        "demo": Help("run the whole flow on a real ECG", "demo -o demo"),
        "presets": Help("list the ready-made specs, or print one to edit", "presets notch"),
        "run": Help(
            "find a recording's events, and print them as CSV",
            "run qrs ecg.csv --rate 360 --report ecg.html",
        ),
        "plan": Help(
            "show the fixed-point design, its error bound and its size",
            "plan notch --board icebreaker",
        ),
        "verify": Help(
            "check the Verilog against the golden model, bit for bit",
            "verify qrs_lite ecg.csv --rate 360",
        ),
        "export": Help(
            "write the core as Verilog, with a bench and a data sheet",
            "export qrs --rate 360 --bus axi4-lite -o core",
        ),
        "settings": Help(
            "print the writes that load a spec into an adjustable core",
            "settings notch --set two_sided_line.to=60 --core core",
        ),
        "build": Help(
            "make a bitstream, and report its size and speed",
            "build qrs --rate 360 --board icebreaker -o fpga",
        ),
    },
    "Improve a detector": {
        "learn": Help(
            "fit a template at marked events, or the decay of pulses, and print the spec",
            "learn draft.toml ecg.csv --at 1.57s --at 2.55s --name atrial",
        ),
        "score": Help("compare the events with WFDB annotations", "score qrs mitdb/100 mitdb/101"),
        "fit": Help(
            "fit a classifier's weights to marked records, and print the spec",
            "fit monitor mitdb --only labels -o fitted.toml",
        ),
        "tune": Help(
            "search for the settings that score best",
            "tune beat.toml ecg.csv --vary threshold -o tuned.toml",
        ),
        "cluster": Help(
            "group events or samples, and write a spec that labels them",
            "cluster qrs ecg.csv --rate 360 -k 3",
        ),
    },
    "Explore the hardware": {
        "simulate": Help(
            "run a simulated board, and print the name of its serial port",
            "simulate notch --board icebreaker",
        ),
        "sweep": Help(
            "build over a grid of settings, for a table and a plot",
            "sweep notch --bits 10 12 --architecture folded -o sweep",
        ),
        "layout": Help("place and route an export with qflow, and check it", "layout chip"),
    },
    "Analyse a recording": {
        "delay": Help(
            "print by how many samples a second channel lags",
            "delay microphones.csv --degree 3 --window 160",
        ),
        "harmonics": Help(
            "print the oscillations that channels share",
            "harmonics ringing.csv --rate 1000 --order 4",
        ),
        "fronts": Help(
            "find wavefronts along a catheter, and map the activation",
            "fronts catheter.toml paced.csv --rate 2400 --plot fronts.png",
        ),
        "bank": Help(
            "print a spec that finds one area's wavefronts",
            "bank catheter.toml --rate 2400 --area upper",
        ),
        "isopotentials": Help(
            "print each beat's catheter depth, and map the field",
            "isopotentials beats.toml esophagus.csv --spacing 10 --span 280ms 420ms",
        ),
    },
    "Store a recording": {
        "compress": Help(
            "write a recording as a small file", "compress 100.hea --snr 20 -o 100.alsz"
        ),
        "decompress": Help(
            "write such a file as CSV, npy, WFDB or EDF", "decompress 100.alsz -o 100.edf"
        ),
    },
}
COMMANDS: dict[str, Help] = {}
for _group in GROUPS.values():
    COMMANDS |= _group


def overview() -> str:
    """Returns the groups as text for a terminal."""
    width = max(map(len, COMMANDS))
    paragraphs = []
    for title, commands in GROUPS.items():
        lines = (f"  {name:{width}}  {entry.summary}" for name, entry in commands.items())
        paragraphs.append("\n".join([f"{title}:", *lines]))
    return "\n\n".join(paragraphs)
