import { ProviderError } from "../../domain/fault.ts";

/** The values in a file of results, as it downloads. */
export async function* jsonLines({ body }: Response): AsyncGenerator<unknown> {
  let unfinished = "";
  for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
    const lines = text.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield* lines.filter((line) => line.trim()).map(parse);
  }
  if (unfinished.trim()) yield parse(unfinished);
}

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    throw new ProviderError("busy", "sent a batch's results with a line that is not JSON");
  }
}
