// Two mailboxes, and the machine's place in its program.
(* hierconn *) wire \dut.core.findings.o_valid , \dut.core.serialiser.i_payload_last ;
(* hierconn *) wire \dut.core.serialiser.sent , \dut.core.datapath.serial.machine.is_running ;
(* hierconn *) wire [$clog2(`CYCLES) - 1:0] \dut.core.datapath.serial.machine.counter ;

assign stored = has_beat;
assign ends_stored = 0;  // the port shows the mailbox itself
assign beat_ahead = {beat_last, beat};

wire [$clog2(`CYCLES) - 1:0] step = \dut.core.datapath.serial.machine.counter ;
always @* if (has_started) begin
    assert (step < `CYCLES && \dut.core.datapath.serial.machine.is_running == (step != 0));
    assert (on_way == (step ? `IN_FLIGHT'(1 << step - 1) : 0));
    assert (owed <= 1 && ends_owed <= 1 && !\dut.core.serialiser.sent );
    if (\dut.core.findings.o_valid ) assert (\dut.core.serialiser.i_payload_last );
end
