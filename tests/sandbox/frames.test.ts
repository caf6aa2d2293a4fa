import fc from "fast-check";
import { expect, test } from "vitest";
import { demultiplex } from "../../src/sandbox/frames.ts";

type Frame = [stream: "stdout" | "stderr", hex: string];

function encode([stream, hex]: Frame): Buffer {
  const head = Buffer.from([stream === "stdout" ? 1 : 2, 0, 0, 0, 0, 0, 0, 0]);
  head.writeUInt32BE(hex.length / 2, 4);
  return Buffer.concat([head, Buffer.from(hex, "hex")]);
}

/** Pushes the bytes in chunks of the sizes given, round and round. */
function decode(bytes: Buffer, sizes: number[]): Frame[] {
  const frames: Frame[] = [];
  const reader = demultiplex((stream, data) => frames.push([stream, data.toString("hex")]));
  for (let [at, turn] = [0, 0]; at < bytes.length; turn++) {
    reader.push(bytes.subarray(at, (at += sizes[turn % sizes.length])));
  }
  return frames;
}

const frame = (maxLength: number): fc.Arbitrary<Frame> =>
  fc.tuple(
    fc.constantFrom("stdout" as const, "stderr" as const),
    fc.uint8Array({ maxLength, size: "max" }).map((bytes) => Buffer.from(bytes).toString("hex")),
  );
const chunkSizes = (max: number) => fc.array(fc.integer({ min: 1, max }), { minLength: 1 });

test("frames come out whole and in order, however the stream is cut", () => {
  fc.assert(
    fc.property(fc.array(frame(300)), chunkSizes(400), (frames, sizes) => {
      expect(decode(Buffer.concat(frames.map(encode)), sizes)).toEqual(frames);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("50,000 tiny frames are read, in one chunk or in many", () => {
  const sizes = fc.oneof(fc.constant([1 << 30]), chunkSizes(20), chunkSizes(70_000));
  fc.assert(
    fc.property(fc.array(frame(3), { minLength: 1 }), sizes, (motif, sizes) => {
      const frames = Array.from({ length: 50_000 }, (_, index) => motif[index % motif.length]);
      expect(decode(Buffer.concat(frames.map(encode)), sizes).join(" ")).toBe(frames.join(" "));
    }),
    { seed: 1, numRuns: 5, examples: [[[["stdout", "41"]], [1 << 30]]] },
  );
});

test("a frame that is cut short is held back", () => {
  fc.assert(
    fc.property(frame(50), frame(50), fc.nat(), chunkSizes(30), (whole, cut, at, sizes) => {
      const part = encode(cut).subarray(0, at % encode(cut).length);
      expect(decode(Buffer.concat([encode(whole), part]), sizes)).toEqual([whole]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("an absurd length is refused before any memory is set aside", () => {
  expect(() => decode(Buffer.from([1, 0, 0, 0, 255, 255, 255, 255]), [8])).toThrow(/a frame of 4294967303 bytes/);
});
