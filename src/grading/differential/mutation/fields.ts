/** What the runner's source and the vectors tell of a state's fields: their types, and which of them are lengths. */
import { isLosslessNumber, LosslessNumber } from "lossless-json";
import type { File } from "../../../domain/files.ts";
import { blank } from "../../../domain/text/rust-text.ts";
import { isInteger } from "../../vectors/state.ts";
import type { IntegerType } from "./values.ts";

/** A wrong guess only wastes an input. */
export interface FieldType {
  /** Of the field, or of its items. */
  number?: IntegerType | "float";
  fixedLength: boolean;
}

const C_BITS: Record<string, number> = { char: 8, short: 16, int: 32, long: 64, longlong: 64, size: 64 };
const NUMERIC = /\b(?:(f32|f64|c_float|c_double)|([iu])(8|16|32|64|size)|c_([su]?)(char|short|int|long|longlong))\b/;

export function findFieldType(name: string, runner: File[]): FieldType {
  const declaration = new RegExp(`\\b${name.replace(/\W/g, "")}\\s*:(?!:)\\s*([^,{}\\n]+)`, "g");
  const types = runner
    .filter(({ path }) => path.endsWith(".rs"))
    .flatMap(({ content }) => [...blank(content, "comment", "string").matchAll(declaration)])
    .map(([, type = ""]) => type);
  const fixedLength = /^[[(]/.test(types[0] ?? "");
  const [found, float, sign, bits, cSign, cName] = NUMERIC.exec(types[0] ?? "") ?? [];
  if (!found) return { fixedLength };
  if (float) return { fixedLength, number: "float" };
  const width = bits ?? cName ?? "";
  return { fixedLength, number: { bits: C_BITS[width] ?? Number(width), signed: (sign ?? cSign) !== "u" } };
}

export type Fields = Record<string, unknown>;

const NAMED_AS_LENGTH = /len|size|count|num|cap|bytes|(^|_)(n|sz|cnt)($|_)/i;

function bufferLength(value: unknown): number | undefined {
  if (typeof value === "string") return Buffer.byteLength(value);
  return Array.isArray(value) ? value.length : undefined;
}

export const isWhole = (value: unknown): value is LosslessNumber => isLosslessNumber(value) && isInteger(value.value);
const toInteger = (value: unknown) => (isWhole(value) ? Number(value.value) : NaN);

/**
 * Keeps a length within its buffer, since a sanitizer cannot see a read that strays inside the runner's own memory.
 * `examples` are the vectors' own objects for this place; what holds in all of them is made to hold in `changed`.
 */
export function withPlausibleLengths(
  changed: Fields,
  before: Fields,
  examples: Fields[],
  isInline: (field: string) => boolean,
): Fields {
  const result = { ...changed };
  for (const name of Object.keys(changed)) {
    const holds = (buffer: string, relation: (value: number, length: number) => boolean) =>
      examples.every((fields) => relation(toInteger(fields[name]), bufferLength(fields[buffer]) ?? NaN));
    const buffers = Object.keys(changed).filter((buffer) => holds(buffer, (value, length) => value <= length));
    const measured = buffers.filter((buffer) => holds(buffer, (value, length) => value === length));
    const varies = new Set(examples.map((fields) => toInteger(fields[name]))).size > 1;
    const bounds = measured.length > 0 ? [...measured, ...buffers.filter(isInline)] : buffers;
    const isLength = NAMED_AS_LENGTH.test(name) || (varies && measured.length > 0);
    // Past an array that lies in the state itself are only other fields, so any possible index into one is kept inside.
    const mayBeIndex = bounds.some(isInline) && examples.every((fields) => toInteger(fields[name]) >= 0);
    if (bounds.length === 0 || !(isLength || mayBeIndex)) continue;

    const length = Math.min(...bounds.map((buffer) => bufferLength(changed[buffer]) ?? 0));
    const room = isLength || measured.length > 0 ? length : Math.max(0, length - 1);
    const value = toInteger(changed[name]);
    const follows = measured.length > 0 && value === toInteger(before[name]);
    const least = Math.min(0, ...examples.map((fields) => toInteger(fields[name])));
    if (follows || value > room || value < least) result[name] = new LosslessNumber(String(room));
  }
  return result;
}
