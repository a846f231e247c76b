// The SPI port's crossing, for any two clocks and anything at all on its pins: what one side reads
// stands still, and the core serves each frame that was taken exactly once.
module proof (input clk, sclk, cs_n, mosi, takes_sample, input [31:0] read_data);
    wire writes, has_sample;
    dut dut (
        .clk, .rst(1'b0), .sclk, .cs_n, .mosi, .takes_sample, .has_sample,
        .registers__read_data(read_data), .registers__write(writes)
    );

    (* hierconn *) wire \dut.handshake.request , \dut.handshake.acknowledgement ;
    (* hierconn *) wire \dut.handshake.request_unsettled , \dut.handshake.request_settled ;
    (* hierconn *) wire \dut.handshake.acknowledgement_unsettled ;
    (* hierconn *) wire \dut.handshake.acknowledgement_settled , \dut.handshake.asks ;
    (* hierconn *) wire \dut.was_reset , \dut.is_taken , \dut.is_fetching ;
    (* hierconn *) wire [2:0] \dut.command ;
    (* hierconn *) wire [15:0] \dut.address ;
    (* hierconn *) wire [31:0] \dut.word , \dut.answer ;
    (* hierconn *) wire [7:0] \dut.received_sample ;

    wire is_owed = \dut.handshake.request != \dut.handshake.acknowledgement ;
    wire [58:0] fields = {\dut.command , \dut.address , \dut.word , \dut.received_sample };
    reg [1:0] asked = 0, served = 0;
    always @(posedge sclk) if (\dut.handshake.asks ) asked <= asked + 1;
    always @(posedge clk)
        if (writes || \dut.is_fetching || (has_sample && takes_sample)) served <= served + 1;

    reg has_begun = 0;
    always @($global_clock) begin
        has_begun <= 1;
        if (has_begun && $past(is_owed)) assert ($stable(fields));
        if (has_begun && $past(\dut.is_taken )) assert ($stable(\dut.answer ));
        assert (2'(asked - served) == is_owed);
        cover (served == 1);
    end

    // For the induction: one change at a time travels around the ring of the handshake.
    wire [5:0] ring = {
        \dut.handshake.request , \dut.handshake.request_unsettled , \dut.handshake.request_settled ,
        \dut.handshake.acknowledgement , \dut.handshake.acknowledgement_unsettled ,
        \dut.handshake.acknowledgement_settled
    };
    wire [4:0] changes = ring[5:1] ^ ring[4:0];
    always @($global_clock) begin
        // It starts from the values that a reset gives.
        if (!has_begun) assume (\dut.was_reset && ring == 6'b000011);
        if (!has_begun) assume (!\dut.is_taken && !\dut.is_fetching );
        assert ($onehot0(changes));
        if (\dut.is_taken ) assert (changes == 0);
        if (\dut.is_fetching ) assert (changes[2] && \dut.command == 1);
        if (\dut.was_reset ) assert (ring == 6'b000011);
    end
endmodule
