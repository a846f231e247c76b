// Two FIFOs, each with a ring of 32 words and a register at its front.
(* hierconn *) wire [5:0] \dut.core.estimates_queue.fifo.inner_level ,
    \dut.core.findings.fifo.inner_level ;
(* hierconn *) wire [4:0]
    \dut.core.estimates_queue.fifo.r_port_addr , \dut.core.estimates_queue.fifo.w_port_addr ,
    \dut.core.findings.fifo.r_port_addr , \dut.core.findings.fifo.w_port_addr ;
(* hierconn *) wire \dut.core.findings.o_valid , \dut.core.findings.o_payload_last ;
`WORDS(beat_words, dut.core.estimates_queue.fifo.storage, 32, 65)
`WORDS(end_words, dut.core.findings.fifo.storage, 32, 1)

function [4:0] around(input [5:0] place);
    around = place[4:0];
endfunction
wire [5:0] level = \dut.core.estimates_queue.fifo.inner_level ;
wire [4:0] front = \dut.core.estimates_queue.fifo.r_port_addr ;
wire [5:0] end_level = \dut.core.findings.fifo.inner_level ;
wire [4:0] end_front = \dut.core.findings.fifo.r_port_addr ;
assign stored = level + has_beat;
assign ends_stored = end_level + \dut.core.findings.o_valid ;
assign beat_ahead = has_beat && ahead == 0 ? {beat_last, beat}
    : beat_words[around(front + ahead - has_beat)];

integer place;
always @* if (has_started) begin
    assert (owed < 31 && ends_owed < 31);
    assert (level <= 32 && \dut.core.estimates_queue.fifo.w_port_addr == around(front + level));
    assert (end_level <= 32 && \dut.core.findings.fifo.w_port_addr == around(end_front + end_level));
    if (\dut.core.findings.o_valid ) assert (\dut.core.findings.o_payload_last );
    for (place = 0; place < 32; place = place + 1)
        if (around(place + 32 - end_front) < end_level) assert (end_words[place]);
end
