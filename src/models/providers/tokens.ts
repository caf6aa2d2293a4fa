import { z } from "zod";

/** A count from a server. One that is missing or makes no sense is unknown, and costs nobody the reply. */
export const Count = z.number().int().nonnegative().optional().catch(undefined);

/** An object of counts that servers may leave out or send as null. */
export function counts<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object(shape).optional().catch(undefined);
}
