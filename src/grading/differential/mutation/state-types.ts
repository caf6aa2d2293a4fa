/** What a runner's source tells of the state's fields. A wrong guess only wastes an input. */
import type { File } from "../../../domain/files.ts";
import { blank } from "../../../domain/text/rust-text.ts";
import type { IntegerType } from "./numbers.ts";

export interface FieldType {
  /** Of the field, or of its items. */
  number?: IntegerType | "float";
  fixedLength: boolean;
}

const C_BITS: Record<string, number> = { char: 8, short: 16, int: 32, long: 64, longlong: 64, size: 64 };
const NUMERIC = /\b(?:(f32|f64|c_float|c_double)|([iu])(8|16|32|64|size)|c_([su]?)(char|short|int|long|longlong))\b/;

export function fieldTypeOf(name: string, runner: File[]): FieldType {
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
