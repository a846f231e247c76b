// A whole core, whose window is one sample, under any stalls: each sample that it takes gives one
// beat, in order, with its index and `tlast`, and each recording gives one closing beat.
module proof (input clk, rst, valid, last, ready, end_ready, watch, input [7:0] sample);
    reg has_started = 0;
    always @(posedge clk) has_started <= 1;
    always @* assume (has_started || rst);

    wire has_room, has_beat, beat_last, has_end, end_last;
    wire [63:0] beat;
    dut dut (
        .clk, .rst, .s_axis_tdata(sample), .s_axis_tlast(last), .s_axis_tvalid(valid),
        .s_axis_tready(has_room), .m_axis_tvalid(has_end), .m_axis_tlast(end_last),
        .m_axis_tready(end_ready), .estimate_axis_tdata(beat), .estimate_axis_tlast(beat_last),
        .estimate_axis_tvalid(has_beat), .estimate_axis_tready(ready)
    );
    wire takes = valid && has_room, gives = has_beat && ready, ends = has_end && end_ready;

    // What is owed, and one sample of the solver's choice with the number of beats ahead of it.
    reg [7:0] owed, ends_owed, ahead, quiet;
    reg [31:0] index;
    reg [32:0] watched;
    reg is_watching;
    always @(posedge clk) begin
        owed <= owed + takes - gives;
        ends_owed <= ends_owed + (takes && last) - ends;
        quiet <= takes ? 0 : quiet + (quiet != 255);
        if (takes) index <= last ? 0 : index + 1;
        if (gives) {ahead, is_watching} <= {ahead - 8'd1, is_watching && ahead != 0};
        if (takes && watch && !is_watching)
            {is_watching, watched, ahead} <= {1'b1, last, index, owed - gives};
        if (rst) {owed, ends_owed, quiet, index, is_watching} <= 0;
    end

    reg was_full = 0;
    always @(posedge clk) was_full <= !rst && has_started && (was_full || owed >= `FULL && !has_room);
    always @* if (has_started) begin
        // None is repeated or made up.
        if (has_beat) assert (owed != 0);
        if (has_end) assert (ends_owed != 0 && end_last);
        // None is lost.
        if (quiet > `IN_FLIGHT + 4 && owed != 0) assert (has_beat);
        // None changes or overtakes.
        if (has_beat && is_watching && ahead == 0) assert ({beat_last, beat[31:0]} == watched);
        cover (was_full && gives && is_watching && ahead == 0 && watched[31:0] != 0);
    end

    // What the induction needs to know of the inside. First, the samples on their way to a queue.
    reg [`IN_FLIGHT - 1:0] on_way, ends_on_way, watched_on_way;
    reg [32 * `UNTIL_COUNTED - 1:0] indices;
    always @(posedge clk) begin
        on_way <= rst ? 0 : {on_way, takes};
        ends_on_way <= rst ? 0 : {ends_on_way, takes && last};
        watched_on_way <= rst ? 0 : {watched_on_way, takes && watch && !is_watching};
        indices <= rst ? 0 : {indices, index};
    end
    (* hierconn *) wire [31:0] \dut.core.counter.o_index ;
    (* hierconn *) wire \dut.core.counter.o_whole , \dut.core.counter.i_valid ;
    (* hierconn *) wire \dut.core.counter.i_last ;
    // The queues say how many beats they hold, and which is `ahead` places from the front.
    wire [7:0] stored, ends_stored;
    wire [64:0] beat_ahead;
    `include `QUEUES
    always @* if (has_started) begin
        assert (\dut.core.counter.i_valid == on_way[`UNTIL_COUNTED - 1]);
        if (on_way[`UNTIL_COUNTED - 1])
            assert (\dut.core.counter.i_last == ends_on_way[`UNTIL_COUNTED - 1]);
        assert (\dut.core.counter.o_whole );
        assert (\dut.core.counter.o_index == indices[32 * (`UNTIL_COUNTED - 1) +: 32]);
        assert (owed == stored + $countones(on_way[`UNTIL_INDEX - 1:0]));
        assert (ends_owed == ends_stored + has_end + $countones(ends_on_way));
        if (is_watching) assert (ahead < owed);
        if (is_watching && !watched_on_way[`UNTIL_INDEX - 1:0])
            assert (ahead < stored && {beat_ahead[64], beat_ahead[31:0]} == watched);
    end
endmodule
