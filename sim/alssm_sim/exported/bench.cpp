// Runs a self-checking bench that makes its own clock. With coverage, it writes that to the file
// that +coverage= names.
#include <cstring>

#include "Vtop.h"
#include "verilated.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

int main(int count, char** arguments) {
    VerilatedContext context;
    context.randReset(2);
    context.commandArgs(count, arguments);
    Vtop bench(&context);
    for (bench.eval(); !context.gotFinish() && bench.eventsPending(); bench.eval()) {
        context.time(bench.nextTimeSlot());
    }
    bench.final();
#if VM_COVERAGE
    context.coveragep()->write(context.commandArgsPlusMatch("coverage=") + strlen("+coverage="));
#endif
}
