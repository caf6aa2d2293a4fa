/** Holds a large run's results by column, in a small part of the memory that they take as objects. */
import { TranslationResult } from "../../domain/result.ts";
import { Column } from "./column.ts";

type Field = keyof TranslationResult;
type Names = Partial<Pick<TranslationResult, "model" | "sample">>;

const FIELDS = TranslationResult.keyof().options;

export class ResultTable {
  readonly columns: Column[];
  /** Which fields each result has, in its own order, so that its JSON is the same to the byte. */
  private readonly layouts: Column;
  private readonly byField: Map<string, Column | undefined>;

  constructor(rows: number) {
    this.columns = FIELDS.map(() => new Column(rows));
    this.layouts = new Column(rows);
    this.byField = new Map(FIELDS.map((field, index) => [field, this.columns[index]]));
  }

  /**
   * What it returns has every field of the result, and the same JSON. It is only for reading, and its fields are
   * getters, which `{ ...result }` does not copy: use `renamed`.
   */
  pack(row: number, result: TranslationResult): TranslationResult {
    const fields = Object.keys(result) as Field[];
    for (const field of fields) this.byField.get(field)?.set(row, result[field]);
    this.layouts.set(row, fields.join());
    return asResult(new PackedResult(this, row));
  }

  unpack(row: number): Record<string, unknown> {
    const result: Record<string, unknown> = {};
    for (const field of String(this.layouts.get(row)).split(",")) result[field] = this.byField.get(field)?.get(row);
    return result;
  }
}

class PackedResult {
  constructor(
    readonly table: ResultTable,
    readonly row: number,
    readonly names?: Names,
  ) {}

  toJSON(): unknown {
    return Object.assign(this.table.unpack(this.row), this.names);
  }
}

for (const [index, field] of FIELDS.entries()) {
  function stored(this: PackedResult) {
    return this.table.columns[index]?.get(this.row);
  }
  function named(this: PackedResult) {
    return this.names?.[field as keyof Names] ?? stored.call(this);
  }
  Object.defineProperty(PackedResult.prototype, field, {
    get: field === "model" || field === "sample" ? named : stored,
  });
}

/** The compiler cannot see the getters above. */
const asResult = (packed: PackedResult) => packed as unknown as TranslationResult;

/** A copy under another model's name or sample number, packed if the result is. */
export function renamed(result: TranslationResult, names: Names): TranslationResult {
  if (!(result instanceof PackedResult)) return { ...result, ...names };
  return asResult(new PackedResult(result.table, result.row, { ...result.names, ...names }));
}
