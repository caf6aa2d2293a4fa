/** Keeps an agent's records from growing with the square of its conversation's length. */
import type { AgentRequest, StoredRequest } from "../domain/agents/conversation.ts";
import { sha256 } from "./hash.ts";

/** As much of a request as tells what a later one shares with it. */
export interface RequestHashes {
  items: string[];
  fields: Map<string, string>;
  headers: string;
}

export type Base = RequestHashes & { number: number };

const hashJson = (value: unknown): string => sha256(JSON.stringify(value ?? null));

export function hashRequestParts({ items, fields, headers = {} }: AgentRequest): RequestHashes {
  const named = Object.entries(fields).map(([name, value]) => [name, hashJson(value)] as const);
  return { items: items.map(hashJson), fields: new Map(named), headers: hashJson(headers) };
}

/** The candidate that shares most, and of equals the last. An agent may hold several conversations at once. */
export function findClosestRequest(own: RequestHashes, candidates: Base[]): Base | undefined {
  const parts = new Set([...own.items, ...own.fields.values()]);
  const shared = ({ items, fields }: Base) => [...items, ...fields.values()].filter((hash) => parts.has(hash)).length;
  const counts = candidates.map(shared);
  return candidates[counts.lastIndexOf(Math.max(...counts))];
}

/** Stretches, and not one prefix, since agents shorten old items and move their cache marks. */
export function diffRequest(request: AgentRequest, own: RequestHashes, base?: Base): StoredRequest {
  const places = new Map(base?.items.map((hash, place) => [hash, place]));
  const items: StoredRequest["items"] = [];
  for (const [index, hash] of own.items.entries()) {
    const stretch = items.at(-1);
    const place = places.get(hash);
    if (Array.isArray(stretch) && base?.items[stretch[0] + stretch[1]] === hash) stretch[1]++;
    else items.push(place === undefined ? { item: request.items[index] } : [place, 1]);
  }
  const changed = Object.entries(request.fields).filter(([name]) => base?.fields.get(name) !== own.fields.get(name));
  const without = [...(base?.fields.keys() ?? [])].filter((name) => !own.fields.has(name));
  return {
    protocol: request.protocol,
    base: base?.number,
    items,
    fields: changed.length > 0 ? Object.fromEntries(changed) : undefined,
    without: without.length > 0 ? without : undefined,
    headers: own.headers === base?.headers ? undefined : (request.headers ?? {}),
  };
}

/** It shares its items with `base`, so a whole attempt takes little more memory than its last request. */
export function applyRequestDiff(stored: StoredRequest, base?: AgentRequest): AgentRequest {
  const items = stored.items.flatMap((part) =>
    Array.isArray(part) ? (base?.items.slice(part[0], part[0] + part[1]) ?? []) : [part.item],
  );
  const kept = Object.entries(base?.fields ?? {}).filter(([name]) => !stored.without?.includes(name));
  const headers = stored.headers ?? base?.headers ?? {};
  return {
    protocol: stored.protocol,
    items,
    fields: { ...Object.fromEntries(kept), ...stored.fields },
    ...(Object.keys(headers).length > 0 && { headers }),
  };
}
