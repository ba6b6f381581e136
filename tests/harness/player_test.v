// Plays beam `BEAM and prints the pins whenever one of them changes.
module bench;
    reg clk = 0, rst = 1, start = 0;
    wire busy, done;
    wire [`BUSES - 1:0] sclk, mosi;
    wire [`LINES - 1:0] cs_n;
    reg [`BEAM_BITS - 1:0] beam = `BEAM;

    `PLAYER #(.CLOCK_HZ(`CLOCK_HZ)) player (
        .clk(clk), .rst(rst), .start(start), .startup(1'b`STARTUP), .beam(beam),
        .busy(busy), .done(done), .sclk(sclk), .mosi(mosi), .cs_n(cs_n)
    );

    always #1 clk = ~clk;
    always @(sclk, mosi, cs_n) if (!rst) $strobe("%b %b %b %0t", sclk, mosi, cs_n, $time);

    initial begin
        #4 rst = 0;
        $display("%b %b %b %0t", sclk, mosi, cs_n, $time);
        #2 start = 1;
        #2 start = 0;
        wait (!busy);
        #8 $finish;
    end
endmodule
