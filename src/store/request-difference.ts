/** Keeps an agent's records from growing with the square of its conversation's length. */
import type { AgentRequest, StoredRequest } from "../domain/agents/conversation.ts";
import { sha256 } from "./hash.ts";

/** How many of the latest requests a new one is compared with. */
const BASES = 16;

/** A request is stored whole once the differences that lead to it are this many times its size, as after a summary. */
const LONGEST_CHAIN = 4;

/** As much of a request as tells what a later one shares with it. */
interface RequestHashes {
  items: string[];
  fields: Map<string, string>;
  headers: string;
  bytes: number;
}

/** `chainBytes` is about how much must be read to put it together. */
type Base = RequestHashes & { number: number; chainBytes: number };

export class RequestDiffer {
  private bases: Base[] = [];

  /** For a request that was stored earlier. */
  remember(number: number, request: AgentRequest): void {
    const hashes = hashRequestParts(request);
    this.keep({ ...hashes, number, chainBytes: hashes.bytes });
  }

  /** Call `storedAs` once the difference is stored. Later ones may then refer to it. */
  diff(request: AgentRequest): { difference: StoredRequest; bytes: number; storedAs: (number: number) => void } {
    const hashes = hashRequestParts(request);
    const closest = findClosestRequest(hashes, this.bases);
    const base = closest && closest.chainBytes < LONGEST_CHAIN * hashes.bytes ? closest : undefined;
    const difference = diffRequest(request, hashes, base);
    const bytes = JSON.stringify(difference).length;
    const storedAs = (number: number) => this.keep({ ...hashes, number, chainBytes: bytes + (base?.chainBytes ?? 0) });
    return { difference, bytes, storedAs };
  }

  private keep(base: Base): void {
    this.bases = [...this.bases, base].slice(-BASES);
  }
}

function hashRequestParts({ items, fields, headers = {} }: AgentRequest): RequestHashes {
  let bytes = 0;
  const hashJson = (value: unknown): string => {
    const json = JSON.stringify(value ?? null);
    bytes += json.length;
    return sha256(json);
  };
  const named = Object.entries(fields).map(([name, value]) => [name, hashJson(value)] as const);
  return { items: items.map(hashJson), fields: new Map(named), headers: hashJson(headers), bytes };
}

/** The candidate that shares most, and of equals the last. An agent may hold several conversations at once. */
function findClosestRequest(own: RequestHashes, candidates: Base[]): Base | undefined {
  const parts = new Set([...own.items, ...own.fields.values()]);
  const shared = ({ items, fields }: Base) => [...items, ...fields.values()].filter((hash) => parts.has(hash)).length;
  const counts = candidates.map(shared);
  return candidates[counts.lastIndexOf(Math.max(...counts))];
}

/** Stretches, and not one prefix, since agents shorten old items and move their cache marks. */
function diffRequest(request: AgentRequest, own: RequestHashes, base?: Base): StoredRequest {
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
