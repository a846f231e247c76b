// 2048 bytes of 9 bits with two ports on one clock, as in the ECP5 and the GW1N. An address counts
// bits, eight to a byte. A port is 1, 2, 4, 9, 18 or 36 bits wide. While it writes, its output
// holds (mode 0), shows the new word (1) or shows the old one (2).
module stand_in_ram #(
    parameter WIDTH_A = 18, WIDTH_B = 18, MODE_A = 0, MODE_B = 0,
    parameter [18431:0] INIT = 0
) (
    input clk,
    input enable_a, write_a, reset_a, enable_b, write_b, reset_b,
    input [13:0] address_a, address_b,
    input [35:0] in_a, in_b,
    output reg [35:0] out_a = 0, out_b = 0
);
    reg [8:0] bytes[0:2047];
    reg [18431:0] contents = INIT;
    initial for (integer n = 0; n < 2048; n++) bytes[n] = contents[9*n+:9];

    function [35:0] read(input integer width, input [13:0] address);
        read = 0;
        if (width < 9) read = bytes[address[13:3]] >> (address[2:0] & -width) & (1 << width) - 1;
        for (integer n = 0; n < width / 9; n++) read[9*n+:9] = bytes[(address[13:3] & -(width / 9)) + n];
    endfunction

    // A port of several bytes takes their write enables in the low bits of its address.
    task write(input integer width, input [13:0] address, input [35:0] word);
        if (width < 9)
            for (integer n = 0; n < width; n++) bytes[address[13:3]][(address[2:0] & -width) + n] = word[n];
        for (integer n = 0; n < width / 9; n++)
            if (width == 9 || address[n]) bytes[(address[13:3] & -(width / 9)) + n] = word[9*n+:9];
    endtask

    always @(posedge clk) begin
        if (enable_a && (!write_a || MODE_A == 2)) out_a <= read(WIDTH_A, address_a);
        if (enable_b && (!write_b || MODE_B == 2)) out_b <= read(WIDTH_B, address_b);
        if (enable_a && write_a) write(WIDTH_A, address_a, in_a);
        if (enable_b && write_b) write(WIDTH_B, address_b, in_b);
        if (enable_a && write_a && MODE_A == 1) out_a <= read(WIDTH_A, address_a);
        if (enable_b && write_b && MODE_B == 1) out_b <= read(WIDTH_B, address_b);
        if (reset_a) out_a <= 0;
        if (reset_b) out_b <= 0;
    end
endmodule
