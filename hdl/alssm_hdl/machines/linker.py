"""From an assembler's code to a processor's: fewer copies, cells for temporaries, addresses."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

from alssm_hdl.machines.instructions import Instruction, Label, Opcode, Operand, Place

Code = list[Instruction | Label]


def linked(code: Code, kept_cells: int) -> tuple[list[Instruction], int]:
    """Returns the instructions, and how many cells they need. The first ones are `kept_cells`."""
    code = _without_unread_stores([*_without_reloads(_without_copies(code))])
    code, cells = _with_cells(code, kept_cells)
    return _with_addresses([*_with_waits(code)]), cells


def _instructions(code: Code) -> Iterator[tuple[int, Instruction]]:
    return ((line, each) for line, each in enumerate(code) if isinstance(each, Instruction))


def _without_copies(code: Code) -> Code:
    """A temporary that is only a copy gives way to its source, if that stays until its last use."""
    stores = defaultdict[Operand, list[int]](list)
    last_use = {}
    for line, (opcode, operand) in _instructions(code):
        last_use[operand] = line
        if opcode is Opcode.STORE:
            stores[operand].append(line)
    sources: dict[Operand, Operand] = {}
    kept: Code = []
    for line, entry in enumerate(code):
        if isinstance(entry, Label):
            kept.append(entry)
            continue
        opcode, operand = entry
        before = kept[-1] if kept else Label(0)
        is_copy = opcode is Opcode.STORE and operand.is_temporary and len(stores[operand]) == 1
        if is_copy and isinstance(before, Instruction) and before.opcode is Opcode.LOAD:
            source = before.operand
            is_overwritten = any(line < store < last_use[operand] for store in stores[source])
            if source.place in (Place.CELL, Place.IMMEDIATE) and not is_overwritten:
                sources[operand] = source
                kept.pop()
                continue
        kept.append(Instruction(opcode, sources.get(operand, operand)))
    return kept


def _without_reloads(code: Code) -> Iterator[Instruction | Label]:
    """What has just been stored is still in the accumulator."""
    for before, entry in zip([Label(0), *code], code, strict=False):
        match before, entry:
            case Instruction(Opcode.STORE, stored), Instruction(Opcode.LOAD, cell) if (
                cell == stored
            ):
                continue
        yield entry


def _without_unread_stores(code: Code) -> Code:
    reads = Counter(each.operand for _, each in _instructions(code) if each.opcode != Opcode.STORE)
    stores = (each for _, each in _instructions(code) if each.opcode is Opcode.STORE)
    unread = {each for each in stores if each.operand.is_temporary and not reads[each.operand]}
    return [entry for entry in code if entry not in unread]


def _with_cells(code: Code, kept_cells: int) -> tuple[Code, int]:
    """All skips go forward, so a temporary's cell is free again after its last line."""
    last_use = {each.operand: line for line, each in _instructions(code)}
    cells: dict[Operand, int] = {}
    free: list[int] = []
    count = kept_cells
    placed = [*code]
    for line, (opcode, operand) in _instructions(code):
        if not operand.is_temporary:
            continue
        if operand not in cells:
            cells[operand] = heappop(free) if free else count
            count = max(count, cells[operand] + 1)
        placed[line] = Instruction(opcode, Operand(Place.CELL, cells[operand]))
        if last_use[operand] == line:
            heappush(free, cells[operand])
    return placed, count


def _with_waits(code: Code) -> Iterator[Instruction | Label]:
    """The RAM is read a cycle early, and so does not yet have what the line before stores."""
    stored = None
    for entry in code:
        if isinstance(entry, Instruction):
            if entry.operand == stored and entry.opcode is not Opcode.STORE:
                yield Instruction(Opcode.WAIT)
            stored = entry.operand if entry.opcode is Opcode.STORE else None
        yield entry


def _with_addresses(code: Sequence[Instruction | Label]) -> list[Instruction]:
    instructions: list[Instruction] = []
    addresses = {}
    for entry in code:
        if isinstance(entry, Label):
            addresses[entry.number] = len(instructions)
        else:
            instructions.append(entry)
    for address, (opcode, operand) in enumerate(instructions):
        if opcode in (Opcode.SKIP, Opcode.SKIP_UNLESS):
            skipped = addresses[operand.number] - address - 1
            instructions[address] = Instruction(opcode, Operand(Place.IMMEDIATE, skipped))
    return instructions
