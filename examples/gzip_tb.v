// Compresses a file with the exported gzip core.
//
//   $ icehuff export gzip -o icehuff_gzip.v
//   $ iverilog -o gzip_tb gzip_tb.v icehuff_gzip.v
//   $ vvp gzip_tb +in=FILE +out=FILE.gz
//
// or, in place of the last two lines,
//
//   $ verilator --binary --output-split 0 gzip_tb.v icehuff_gzip.v
//   $ obj_dir/Vgzip_tb +in=FILE +out=FILE.gz
`timescale 1ns / 1ps

module gzip_tb;
  localparam EOF = -1;

  reg clk = 0;
  reg rst = 1;
  always #5 clk = ~clk;
  initial #22 rst = 0;

  reg [7:0] in_data = 0;
  reg in_keep = 0, in_last = 0, in_valid = 0;
  wire [7:0] out_data;
  wire in_ready, out_keep, out_last, out_valid, error;
  wire [4:0] error_cause;

  icehuff_gzip gzip (
      .clk(clk), .rst(rst), .error(error), .error_cause(error_cause),
      .s_axis_tdata(in_data), .s_axis_tkeep(in_keep), .s_axis_tlast(in_last),
      .s_axis_tvalid(in_valid), .s_axis_tready(in_ready),
      .m_axis_tdata(out_data), .m_axis_tkeep(out_keep), .m_axis_tlast(out_last),
      .m_axis_tvalid(out_valid), .m_axis_tready(1'b1)
  );

  reg [8*1024-1:0] name;
  integer source = 0, sink = 0, ahead, cycles = 0;

  initial begin
    if ($value$plusargs("in=%s", name)) source = $fopen(name, "rb");
    if (source != 0 && $value$plusargs("out=%s", name)) sink = $fopen(name, "wb");
    if (sink == 0) $fatal(1, "give +in=FILE, which must exist, and +out=FILE.gz");
    ahead = $fgetc(source);
  end

  // Reading one byte ahead tells which is the last. An empty file is one beat with no tkeep.
  always @(posedge clk)
    if (!rst && (in_ready || !in_valid)) begin
      in_valid <= !in_last;
      if (!in_last) begin
        in_data <= ahead[7:0];
        in_keep <= ahead != EOF;
        ahead = $fgetc(source);
        in_last <= ahead == EOF;
      end
    end

  always @(posedge clk)
    if (!rst) begin
      cycles <= cycles + 1;
      if (error) $fatal(1, "error %0d", error_cause);
      if (out_valid && out_keep) $fwrite(sink, "%c", out_data);
      if (out_valid && out_last) begin
        $fclose(sink);
        $display("done in %0d cycles", cycles);
        $finish;
      end
    end
endmodule
