/** A text in the order in which it is written. A large report is longer than the longest string. */
export type Pieces = Iterable<string>;

const CHUNK_LENGTH = 32_000;

/** Joins small pieces, so that each is worth a write. */
export function* chunked(pieces: Pieces): Pieces {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}
