import type { Random } from "../../../domain/random.ts";
import type { Dictionary } from "./dictionary.ts";

/** What every mutation draws on. */
export interface Supply {
  random: Random;
  dictionary: Dictionary;
}

export interface IntegerType {
  bits: number;
  signed: boolean;
}

const EDGE_BITS = [7, 8, 15, 16, 31, 32, 63, 64];

/** With no type, as in text, the result may be too large for any. */
export function mutateInteger(value: bigint, { random, dictionary }: Supply, type?: IntegerType): bigint {
  const nudge = () => BigInt(random.below(3) - 1);
  const edge = () => 1n << BigInt(random.pick(EDGE_BITS.filter((bits) => bits <= (type?.bits ?? 64))));
  const anyOf = (bits: number) =>
    BigInt.asUintN(bits, (BigInt(random.below(2 ** 32)) << 32n) | BigInt(random.below(2 ** 32)));
  const result = random.pick([
    () => value + BigInt(random.pick([-2, -1, 1, 2])),
    () => -value,
    () => BigInt(random.below(19) - 2),
    () => edge() + nudge(),
    () => -edge() + nudge(),
    // The same value to a translation that narrows it.
    () => value + edge(),
    () => random.pick([0n, ...dictionary.integers]) + nudge(),
    () => anyOf(value.toString(2).length + 1),
    () => anyOf(type?.bits ?? 1 + random.below(64)),
  ])();
  return type ? wrapped(result, type) : result;
}

export const wrapped = (value: bigint, { bits, signed }: IntegerType): bigint =>
  signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);

const FLOAT_EDGES = [0, 0.1, 0.5, 1, 1.5, 2.5, 1e-7, 1e-38, 1e-45, 2 ** 24 + 1, 2 ** 31, 2 ** 53, 1e19, 3.4e38];

/** Always finite, and always written as a float. */
export function mutateFloat(value: number, supply: Supply): string {
  const { random } = supply;
  const sign = random.pick([1, 1, -1]);
  const result = random.pick([
    () => -value,
    () => value + sign * random.pick([1, 0.5, 0.001]),
    () => value * random.pick([0.1, 0.5, 2, 10, 1 + 2 ** -23]),
    () => sign * random.pick(FLOAT_EDGES),
    () => (sign * random.below(100_000)) / 1000,
    () => sign * random.below(1000) * 10 ** (random.below(41) - 20),
    () => Number(mutateInteger(0n, supply)),
  ])();
  if (Object.is(result, -0)) return "-0.0";
  return String(Number.isFinite(result) ? result : 0).replace(/^-?\d+$/, "$&.0");
}
