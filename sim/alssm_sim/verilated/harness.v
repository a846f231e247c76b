// Ties down what harness.cpp never changes. Verilator evaluates all logic that depends on an input
// twice in every cycle, and every register's next value depends on the reset.
module harness (
    input wire clk,
    input wire [`SAMPLE_BITS-1:0] s_axis_tdata,
    input wire [`WEIGHT_BITS-1:0] s_axis_tuser,
    // A bit for each lane.
    input wire [`LANES-1:0] sample_lanes,
    output wire [`LANES-1:0] estimate_lanes, trace_lanes,
`ifdef IS_ADJUSTABLE
    input wire s_apb_psel, s_apb_penable, s_apb_pwrite,
    input wire [17:0] s_apb_paddr,
    input wire [31:0] s_apb_pwdata,
    output wire [31:0] s_apb_prdata,
    input wire [3:0] s_apb_pstrb,
    output wire s_apb_pready, s_apb_pslverr,
`endif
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

`ifdef LANE_BYTES
    wire [`LANES*`LANE_BYTES-1:0] s_axis_tkeep;
    wire [`ESTIMATE_BITS/8-1:0] estimate_axis_tkeep;
    wire [`TRACE_BITS/8-1:0] trace_axis_tkeep;
    for (genvar lane = 0; lane < `LANES; lane++) begin : lanes
        assign s_axis_tkeep[lane*`LANE_BYTES+:`LANE_BYTES] = {`LANE_BYTES{sample_lanes[lane]}};
        assign estimate_lanes[lane] = estimate_axis_tkeep[lane*`ESTIMATE_BITS/8/`LANES];
        assign trace_lanes[lane] = trace_axis_tkeep[lane*`TRACE_BITS/8/`LANES];
    end
`else
    assign {estimate_lanes, trace_lanes} = 2'b11;
`endif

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
