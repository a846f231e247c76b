// Ties down what harness.cpp never changes. Verilator evaluates all logic that depends on an input
// twice in every cycle, and every register's next value depends on the reset.
module harness (
    input wire clk,
    input wire [`SAMPLE_BITS-1:0] s_axis_tdata,
    input wire [`WEIGHT_BITS-1:0] s_axis_tuser,
    input wire s_axis_tlast, s_axis_tvalid,
    output wire s_axis_tready,
    output wire [`EVENT_BITS-1:0] m_axis_tdata,
    output wire m_axis_tlast, m_axis_tvalid,
    output wire [`ESTIMATE_BITS-1:0] estimate_axis_tdata,
    output wire estimate_axis_tlast, estimate_axis_tvalid,
    output wire [`TRACE_BITS-1:0] trace_axis_tdata,
    output wire trace_axis_tlast, trace_axis_tvalid,
    output wire [`SUM_BITS-1:0] sums_axis_tdata,
    output wire sums_axis_tlast, sums_axis_tvalid
);
    reg rst = 1;
    always @(posedge clk) rst <= 0;

    core core (
        .*,
`ifdef HAS_WEIGHTS
        .s_axis_tuser(s_axis_tuser),
`endif
`ifdef HAS_ESTIMATES
        .estimate_axis_tready(1'b1),
`endif
`ifdef HAS_SUMS
        .sums_axis_tready(1'b1),
`endif
        .s_axis_tdata(s_axis_tdata),
        .m_axis_tready(1'b1),
        .trace_axis_tready(1'b1)
    );
endmodule
