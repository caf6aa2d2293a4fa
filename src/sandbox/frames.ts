/** Splits a byte stream into length-prefixed frames, in a loop and in linear time however it is chunked. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private buffered = 0;
  private needed = HEAD;

  constructor(
    private readonly bodyLength: (head: Buffer) => number,
    private readonly onFrame: (head: Buffer, body: Buffer) => void,
  ) {}

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    if (this.buffered < this.needed) return;

    let rest = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    for (;;) {
      this.needed = rest.length < HEAD ? HEAD : HEAD + this.bodyLength(rest);
      if (this.needed > LARGEST_FRAME) throw new Error(`The sandbox sent a frame of ${this.needed} bytes.`);
      if (rest.length < this.needed) break;
      this.onFrame(rest.subarray(0, HEAD), rest.subarray(HEAD, this.needed));
      rest = rest.subarray(this.needed);
    }
    this.chunks = rest.length > 0 ? [rest] : [];
    this.buffered = rest.length;
  }
}

const HEAD = 8;
const LARGEST_FRAME = 1 << 30;

/** Docker's attach stream. dockerode's own reader recurses once a frame, and overflows the stack. */
export function demultiplex(onData: (stream: "stdout" | "stderr", data: Buffer) => void): FrameReader {
  return new FrameReader(
    (head) => head.readUInt32BE(4),
    (head, body) => onData(head[0] === 1 ? "stdout" : "stderr", body),
  );
}
