// Each tap is the sample that came that many samples before the newest, whatever the gaps.
module proof (input clk, rst, valid, last, input [3:0] sample);
    reg has_started = 0;
    always @(posedge clk) has_started <= 1;
    always @* assume (has_started || rst);

    wire [3:0] newest, near, far;
    dut dut (
        .clk, .rst, .i__valid(valid), .i__last(last), .i__y(sample),
        .o__y_tap_0(newest), .o__y_tap_2(near), .o__y_tap_12(far)
    );

    // The last 13 samples, the newest lowest, and how many of them have come since a reset.
    reg [13 * 4 - 1:0] history;
    reg [3:0] count;
    always @(posedge clk) begin
        if (valid) history <= {history, sample};
        if (valid && count < 13) count <= count + 1;
        if (rst) count <= 0;
    end
    function is_right(input [3:0] value, input [3:0] delay);
        is_right = count <= delay || value == history[4 * delay +: 4];
    endfunction

    always @* if (has_started) begin
        assert (is_right(newest, 0));
        assert (is_right(near, 2));
        assert (is_right(far, 12));
        cover (count == 13 && far == 9 && near == 5 && newest == 1 && !valid);
    end

    // What the induction needs to know of the inside.
    (* hierconn *) wire [3:0] \dut.delayed_1 , \dut.newest_12 , \dut.oldest_12 ;
    (* hierconn *) wire [3:0] \dut.ring_12.read_data ;
    `WORDS(ring, dut.ring_12, 9, 4)
    integer age;
    always @* if (has_started) begin
        assert (count <= 13 && is_right(\dut.delayed_1 , 1) && is_right(\dut.ring_12.read_data , 11));
        assert (\dut.newest_12 < 9 && \dut.oldest_12 == (\dut.newest_12 + 1) % 9);
        for (age = 1; age < 9; age = age + 1)
            assert (is_right(ring[(\dut.newest_12 + 9 - age) % 9], 2 + age));
    end
endmodule
