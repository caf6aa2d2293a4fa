/** AWS's binary event stream, in which Bedrock wraps Anthropic's events. */
import { crc32 } from "node:zlib";

/** An event of type `error` becomes the exception that its `error.type` names. */
export function bedrockFrame(event: Record<string, unknown> | string): Buffer {
  const error = typeof event === "object" ? (event.error as { type: string; message: string } | undefined) : undefined;
  const headers = Buffer.concat([
    error ? header(":exception-type", error.type) : header(":event-type", "chunk"),
    header(":content-type", "application/json"),
    header(":message-type", error ? "exception" : "event"),
  ]);
  const bytes = Buffer.from(JSON.stringify(event)).toString("base64");
  const payload = Buffer.from(JSON.stringify(error ? { message: error.message } : { bytes }));
  const prelude = checked(Buffer.concat([uint32(16 + headers.length + payload.length), uint32(headers.length)]));
  return checked(Buffer.concat([prelude, headers, payload]));
}

const STRING = 7;

function header(name: string, value: string): Buffer {
  return Buffer.from([name.length, ...Buffer.from(name), STRING, 0, value.length, ...Buffer.from(value)]);
}

const checked = (bytes: Buffer) => Buffer.concat([bytes, uint32(crc32(bytes))]);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
