"""An interpreter of a schedule, cycle by cycle, in Python's integers."""

from collections import defaultdict

import numpy as np

from alssm.compiler.graph.graph import Value
from alssm.compiler.graph.operation import Progress
from alssm_hdl.arithmetic.accumulator import Accumulate
from alssm_hdl.scheduled.jobs import COLUMN_BITS, HALF_COLUMN, ONE
from alssm_hdl.scheduled.program import programs
from tests.support.microcode import as_signed


class Units:
    """Runs samples at the full rate. A RAM has only as many versions as the schedule gives it."""

    def __init__(self, schedule):
        self._schedule = schedule
        self._ram = defaultdict(int)
        self._results = {}

    def run(self, inputs):
        """The graph's outputs at each sample, from its inputs by their values."""
        schedule = self._schedule
        self._inputs = inputs
        count = len(next(iter(inputs.values())))
        reads = defaultdict(list)
        for unit in range(len(schedule.units)):
            for start, step in schedule.steps(unit):
                for sample in range(count):
                    time = start + sample * schedule.period + schedule.stages.fetch
                    reads[time].append((unit, sample, step))
        stores = defaultdict(list)
        registers = defaultdict(lambda: [0, 0])
        for time in range(max(reads) + schedule.stages.store):
            assert len({unit for unit, _, _ in reads[time]}) == len(reads[time])
            for unit, sample, step in reads[time]:
                result = self._step(step, sample, registers[unit], programs(schedule)[unit])
                if step.result:
                    stored_at = time - schedule.stages.fetch + schedule.stages.store
                    stores[stored_at].append((step.result, sample, result))
            for variable, sample, result in stores[time]:
                self._ram[variable, sample % (1 << schedule.version_bits)] = result
                self._results[variable, sample] = result
        outputs = schedule.work.graph.outputs
        return {port: [self._output(port, sample) for sample in range(count)] for port in outputs}

    def _step(self, step, sample, registers, program):
        accumulator, factor = registers
        operand = self._operand(step.operand, sample) if step.operand else 0
        factor = operand if step.holds else factor
        digit = step.digit
        if not isinstance(digit, int):
            digit = factor >> (COLUMN_BITS * step.digit.place)
            digit = digit if step.digit.is_top else digit % (1 << COLUMN_BITS)
        assert digit == as_signed(digit, 16)
        carried = {
            Accumulate.ADD: accumulator,
            Accumulate.NEXT_COLUMN: accumulator >> COLUMN_BITS,
            Accumulate.START: 0,
            Accumulate.START_AT_HALF: HALF_COLUMN,
        }
        accumulator = as_signed(
            carried[step.accumulate] + operand * digit, program.accumulator_bits
        )
        registers[:] = accumulator, factor
        result = accumulator >> (COLUMN_BITS * step.drops_column)
        return as_signed(result, step.result.width) if step.result else None

    def _operand(self, operand, sample):
        source = operand.source
        if source is ONE:
            return 1
        if isinstance(source, Value):
            is_input = source in self._inputs
            return int(self._inputs[source][sample]) if is_input else self._outside(source, sample)
        is_due = operand.swap and (sample + 1 - operand.swap[1]) % operand.swap[0] == 0
        if (is_due and not operand.reads_twin) or (operand.is_old and sample == 0):
            return 0
        version = (sample - operand.is_old) % (1 << self._schedule.version_bits)
        code = self._ram[source.twin if is_due else source, version]
        return max(code, 0) if operand.is_rectified else code

    def _outside(self, value, sample):
        node = self._schedule.work.graph.producers[value]
        variables = self._schedule.work.outside[node]
        operands = [np.array([self._results[each, sample]], object) for each in variables]
        return int(node.operation.evaluate(operands, Progress())[node.results.index(value)][0])

    def _output(self, port, sample):
        work = self._schedule.work
        value = work.graph.outputs[port]
        if sample < value.warm_up:
            return None
        if port in work.outputs:
            return self._results[work.outputs[port], sample]
        return self._outside(value, sample)
