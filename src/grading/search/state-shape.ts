/** What the runner's source and the vectors tell of a library's state. A wrong guess only wastes an input. */
import { isLosslessNumber, parse, stringify } from "lossless-json";
import type { File } from "../../domain/files.ts";
import { blank } from "../../domain/text/rust-text.ts";
import type { Vector } from "../../domain/vector.ts";
import { isInteger, isObject } from "../vectors/state.ts";

/** A place in the state, as images/search/src/state/shape.rs reads it. */
export interface StateShape {
  number?: NumberType;
  /** A string here is the name of an enum's variant. */
  isName: boolean;
  /** Of an array: it lies in the state itself. */
  isFixed: boolean;
  /** Of an array: it ends in 0 in every vector, as a C string does. */
  isTerminated: boolean;
  /** Some of what the vectors hold here, as JSON. */
  examples: string[];
  item?: StateShape;
  fields: [name: string, shape: StateShape][];
  bounds: Bound[];
}

/** In bits. The bytes of a `CString` are `nonzero`. */
interface NumberType {
  kind: "signed" | "unsigned" | "nonzero" | "float";
  bits: number;
}

/** A field that looks like a length of, or an index into, the fields beside it. */
export interface Bound {
  field: string;
  buffers: string[];
  /** It is a buffer's length in every vector. */
  follows: boolean;
  isIndex: boolean;
  least: number;
}

export type Fields = Record<string, unknown>;

const MOST_EXAMPLES = 32;
const LONGEST_EXAMPLE = 4096;

export function learnShape(vectors: Vector[], runner: File[]): StateShape {
  const sources = runner.filter(({ path }) => path.endsWith(".rs"));
  const code = sources.map(({ content }) => blank(content, "comment", "string")).join("\n");
  const states = vectors.map(({ stateIn = "{}" }) => parse(stateIn));
  return { ...shapeOf(states, "", code), examples: [] };
}

/** `type` is as the runner spells it, or empty. */
function shapeOf(values: unknown[], type: string, code: string): StateShape {
  const bare = unwrapped(type, code);
  const arrays = values.filter((value): value is unknown[] => Array.isArray(value));
  const objects = values.filter(isObject);
  const names = [...new Set(objects.flatMap((object) => Object.keys(object)))];
  const fields = names.map((name): [string, StateShape] => {
    const inField = objects.flatMap((object) => (Object.hasOwn(object, name) ? [object[name]] : []));
    return [name, shapeOf(inField, declaredType(name, code), code)];
  });
  const items = arrays.flatMap((array) => array.slice(0, MOST_EXAMPLES));
  const texts = new Set(values.map((value) => stringify(value) ?? "null"));
  const isVector = /^(Vec|VecDeque)\b|^CString$|^$/.test(bare);
  return {
    number: numberType(bare),
    isName: !/String|str\b|PathBuf|^$/.test(bare),
    // serde also takes a structure as an array of its members.
    isFixed: arrays.length > 0 && !isVector,
    isTerminated: arrays.length > 0 && arrays.every((array) => stringify(array.at(-1)) === "0"),
    examples: [...texts].filter(({ length }) => length <= LONGEST_EXAMPLE).slice(0, MOST_EXAMPLES),
    item: arrays.length > 0 ? shapeOf(items, itemType(bare), code) : undefined,
    fields,
    bounds: names.flatMap((name) => boundOf(name, objects, new Map(fields)) ?? []),
  };
}

function declaredType(name: string, code: string): string {
  const declaration = new RegExp(`\\b${name.replace(/\W/g, "")}\\s*:(?!:)\\s*([^,{}\\n]+)`);
  return declaration.exec(code)?.[1] ?? "";
}

/** Without what JSON does not show: a path, an alias, `Option` and `Box`. */
function unwrapped(type: string, code: string): string {
  const name = type.trim().replace(/^(\w*::)+/, "");
  const inner = /^(?:Option|Box)\s*<(.*)>/.exec(name)?.[1];
  if (inner !== undefined) return unwrapped(inner.replace(/^\[([^;]*)\]$/, "Vec<$1>"), code);
  const alias = /^\w+$/.test(name) && new RegExp(`\\btype\\s+${name}\\s*=\\s*(.+);`).exec(code);
  return alias ? unwrapped(alias[1] ?? "", code.replace(alias[0], "")) : name;
}

const C_STRING_BYTE = "NonZeroU8";

function itemType(type: string): string {
  if (type === "CString") return C_STRING_BYTE;
  return (/^\[(.*);[^;]*\]/.exec(type) ?? /^\w+\s*<(.*)>/.exec(type))?.[1] ?? "";
}

const C_BITS: Record<string, number> = { char: 8, short: 16, int: 32, long: 64, longlong: 64, size: 64 };
const INTEGER = /^(?:([iu])(8|16|32|64|size)|c_([su]?)(char|short|int|long|longlong))\b/;

function numberType(type: string): NumberType | undefined {
  if (type === C_STRING_BYTE) return { kind: "nonzero", bits: 8 };
  if (/^(f32|c_float)\b/.test(type)) return { kind: "float", bits: 32 };
  if (/^(f64|c_double)\b/.test(type)) return { kind: "float", bits: 64 };
  const [found, sign, bits, cSign, cName] = INTEGER.exec(type) ?? [];
  if (!found) return undefined;
  const width = bits ?? cName ?? "";
  return { kind: (sign ?? cSign) === "u" ? "unsigned" : "signed", bits: C_BITS[width] ?? Number(width) };
}

const NAMED_AS_LENGTH = /len|size|count|num|cap|bytes|(^|_)(n|sz|cnt)($|_)/i;

export function bufferLength(value: unknown): number | undefined {
  if (typeof value === "string") return Buffer.byteLength(value);
  return Array.isArray(value) ? value.length : undefined;
}

export const toInteger = (value: unknown): number =>
  isLosslessNumber(value) && isInteger(value.value) ? Number(value.value) : NaN;

/** A sanitizer cannot see a read that strays inside the runner's own memory, so what holds in every vector is kept. */
function boundOf(field: string, examples: Fields[], shapes: Map<string, StateShape>): Bound | undefined {
  const isInline = (buffer: string) => shapes.get(buffer)?.isFixed === true;
  const holds = (buffer: string, relation: (value: number, length: number) => boolean) =>
    examples.every((fields) => relation(toInteger(fields[field]), bufferLength(fields[buffer]) ?? NaN));
  const holding = [...shapes.keys()].filter((buffer) => holds(buffer, (value, length) => value <= length));
  const measured = holding.filter((buffer) => holds(buffer, (value, length) => value === length));
  const values = examples.map((fields) => toInteger(fields[field]));
  const follows = measured.length > 0;
  const buffers = follows ? [...measured, ...holding.filter(isInline)] : holding;
  const isLength = NAMED_AS_LENGTH.test(field) || (follows && new Set(values).size > 1);
  // Past an array that lies in the state itself are only other fields, so any possible index into one is kept inside.
  const mayBeIndex = buffers.some(isInline) && values.every((value) => value >= 0);
  if (buffers.length === 0 || !(isLength || mayBeIndex)) return undefined;
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  return { field, buffers, follows, isIndex: !isLength && !follows, least: Math.max(least, Number.MIN_SAFE_INTEGER) };
}
