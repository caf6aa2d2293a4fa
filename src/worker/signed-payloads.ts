import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { DataConverter, Payload, PayloadCodec, SerializationContext } from "@temporalio/common";

/**
 * For a worker that serves only its own process. The embedded server has no login, so any user of the machine can
 * start a workflow or answer for a step there. With this converter, the worker accepts only the arguments and results
 * that this process wrote for that very workflow or step. They stay readable, for `bench status` and `bench cancel`.
 */
export function createSigningConverter(): DataConverter {
  const key = randomBytes(32);

  function sign({ data }: Payload, context?: SerializationContext): Buffer {
    const workflowId = context && "workflowId" in context ? context.workflowId : undefined;
    const activityId = context?.type === "activity" ? context.activityId : undefined;
    const hmac = createHmac("sha256", key).update(JSON.stringify([workflowId, activityId]));
    return hmac.update(Buffer.from(data ?? [])).digest();
  }

  function isSigned(payload: Payload, context?: SerializationContext): boolean {
    const [given, expected] = [payload.metadata?.signature, sign(payload, context)];
    return given?.length === expected.length && timingSafeEqual(given, expected);
  }

  const codec: PayloadCodec = {
    encode: (payloads, context) =>
      Promise.resolve(
        payloads.map((each) => ({ ...each, metadata: { ...each.metadata, signature: sign(each, context) } })),
      ),
    decode: (payloads, context) =>
      payloads.every((each) => isSigned(each, context))
        ? Promise.resolve(payloads)
        : Promise.reject(new Error("This worker takes work only from the process that it is part of.")),
  };
  return { payloadCodecs: [codec] };
}
