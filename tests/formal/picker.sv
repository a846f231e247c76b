// The picker finds what the rule says, for any LCRs, threshold, distance and gaps.
module proof (input clk, rst, valid, last, input signed [`LCR_BITS - 1:0] lcr);
    reg has_started = 0;
    always @(posedge clk) has_started <= 1;
    always @* assume (has_started || rst);

    (* anyconst *) reg signed [`LCR_BITS - 1:0] threshold;
    (* anyconst *) reg [3:0] distance;
    reg [31:0] index;
    wire found;
    wire [31:0] found_index;
    wire signed [`LCR_BITS - 1:0] found_lcr;
    dut dut (
        .clk, .rst, .distance, .i__valid(valid), .i__last(last), .i__index(index), .i__lcr(lcr),
        .i__hypothesis(1'b0), .i__above(lcr > threshold),
        .o__found(found), .o__index(found_index), .o__lcr(found_lcr)
    );

    // The rule, word for word. It judges sample `index` - 1, and looks at a deadline.
    reg [1:0] seen;
    reg signed [`LCR_BITS - 1:0] judged, before_it, held_lcr;
    reg [31:0] held_index;
    reg is_holding, is_event, has_replaced, has_dropped;
    wire has_risen = seen == 2 && judged > threshold && judged > before_it;
    wire is_candidate = has_risen && judged >= lcr;
    wire takes_over = is_candidate && (!is_holding || judged > held_lcr);
    wire [31:0] deadline = (takes_over ? index - 1 : held_index) + distance;
    wire is_due = (is_holding || takes_over) && (last || index - 1 == deadline);
    always @(posedge clk) begin
        is_event <= valid && is_due;
        if (valid) begin
            {judged, before_it} <= {lcr, judged};
            index <= last ? 0 : index + 1;
            seen <= last ? 0 : seen == 2 ? 2 : seen + 1;
            is_holding <= (is_holding || takes_over) && !is_due;
            if (takes_over) {held_index, held_lcr} <= {index - 32'd1, judged};
            if (is_holding && takes_over) has_replaced <= 1;
            if (is_candidate && !takes_over) has_dropped <= 1;
        end
        if (rst) {index, seen, is_holding, is_event, has_replaced, has_dropped} <= 0;
    end

    // The picker is a cycle behind the rule.
    reg was_event, was_holding;
    reg [31:0] past_index, past_held_index;
    reg signed [`LCR_BITS - 1:0] past_held_lcr;
    always @(posedge clk) begin
        {was_event, was_holding} <= rst ? 0 : {is_event, is_holding};
        {past_index, past_held_index, past_held_lcr} <= {index, held_index, held_lcr};
    end
    always @* if (has_started) begin
        assert (found == was_event);
        if (found) assert (found_index == past_held_index && found_lcr == past_held_lcr);
        cover (found && has_replaced && has_dropped && seen == 2);
        cover (found && distance == 0);
        cover (found && distance == 9 && seen == 0);
    end

    // What the induction needs to know of the inside.
    (* hierconn *) wire \dut.picker.holding , \dut.picker.has_previous , \dut.picker.previous_rose_above ;
    (* hierconn *) wire [3:0] \dut.picker.samples_left ;
    (* hierconn *) wire [32 + `LCR_BITS:0] \dut.picker.previous ;
    always @* if (has_started) begin
        assert (seen <= 2 && \dut.picker.has_previous == (seen != 0));
        assert (\dut.picker.previous_rose_above == has_risen);
        if (seen != 0) assert (\dut.picker.previous [31 + `LCR_BITS:0] == {judged, index - 32'd1});
        if (is_holding) assert (held_index + distance + 1 - index < distance && seen == 2);
        assert (\dut.picker.holding == was_holding);
        if (was_holding) begin
            assert (found_index == past_held_index && found_lcr == past_held_lcr);
            assert (\dut.picker.samples_left == past_held_index + distance + 2 - past_index);
        end
    end
endmodule
