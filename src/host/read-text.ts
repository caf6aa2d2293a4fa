import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { decodeValidText } from "../domain/text/encoding.ts";

/** For a parser or a prompt. Throws, with the line, if the file is not valid text. */
export async function readText(path: string): Promise<string> {
  // Opening a FIFO would otherwise wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (!(await file.stat()).isFile()) throw new Error(`${path} is not a regular file.`);
    return decodeValidText(await file.readFile());
  } finally {
    await file.close();
  }
}
