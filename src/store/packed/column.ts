import { Spilled } from "./spill-file.ts";

/** The bytes that a column may spend on knowing a value again, and what each value costs besides its text. */
const INDEX_BYTES = 2_000_000;
const ENTRY_BYTES = 40;
/** A value with more characters of text than this, such as a compiler's errors, is worth a read from the disk. */
const LONG_TEXT = 100;

/** One field of many results. A value that repeats is held once, and long texts that do not are held on disk. */
export class Column {
  /** For each row, its place in `values`. It is as narrow as their number allows. */
  private places: Uint8Array | Uint16Array | Uint32Array;
  private readonly values: unknown[] = [undefined];
  private readonly index = new Map<unknown, number>();
  private room = INDEX_BYTES;

  constructor(rows: number) {
    this.places = new Uint8Array(rows);
  }

  get(row: number): unknown {
    const value = this.values[this.places[row] ?? 0];
    return value instanceof Spilled ? value.read() : value;
  }

  set(row: number, value: unknown): void {
    if (value === undefined) return;
    const key = typeof value === "object" ? JSON.stringify(value) : value;
    const place = this.index.get(key) ?? this.add(key, value);
    this.places[row] = place;
  }

  private add(key: unknown, value: unknown): number {
    const place = this.values.length;
    if (place === 2 ** 8) this.places = new Uint16Array(this.places);
    if (place === 2 ** 16) this.places = new Uint32Array(this.places);
    if (this.room > 0) {
      this.room -= ENTRY_BYTES + (typeof key === "string" ? key.length : 0);
      this.index.set(key, place);
      this.values.push(value);
    } else {
      this.values.push(textLength(value) > LONG_TEXT ? (Spilled.write(value) ?? value) : value);
    }
    return place;
  }
}

function textLength(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null) return 0;
  return Object.values(value).reduce((total: number, member) => total + textLength(member), 0);
}
