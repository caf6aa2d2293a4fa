/** Chance that CHAOS_SEED decides, so that a failure can be had again. */
import { createHash } from "node:crypto";

export const SEED = process.env.CHAOS_SEED ?? "1";

export const random = (about: string): number =>
  createHash("sha256").update(`${SEED} ${about}`).digest().readUInt32BE() / 2 ** 32;

/** `count` victims in random order, each about as often as its share says. */
export function drawVictims<Victim extends string>(shares: Record<Victim, number>, count?: number): Victim[] {
  const names = Object.keys(shares) as Victim[];
  const deck = names.flatMap((victim) => Array<Victim>(shares[victim]).fill(victim));
  const length = count ?? deck.length;
  return Array.from({ length }, (_, index) => deck[Math.floor((index * deck.length) / length)])
    .map((victim, index) => ({ victim, rank: random(`order ${index}`) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ victim }) => victim);
}
