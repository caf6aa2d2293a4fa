import { z } from "zod";
import { messageOf } from "./fault.ts";

/** Why a file could not be read or parsed, with each of a schema's complaints on a line of its own. */
export function parseErrorText(error: unknown): string {
  return error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
}
