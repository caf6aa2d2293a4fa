/** Changes a library's state, keeping the shape that its runner expects. */
import { isUtf8 } from "node:buffer";
import { isLosslessNumber, LosslessNumber, parse, stringify } from "lossless-json";
import type { File } from "../../../domain/files.ts";
import { isInteger, isObject } from "../../vectors/state.ts";
import { createSequence, type Sequence, within } from "../shrink.ts";
import { type Fields, type FieldType, findFieldType, isWhole, withPlausibleLengths } from "./fields.ts";
import { type Swap, swapped } from "./swaps.ts";
import {
  mutateFloat,
  mutateInteger,
  mutateText,
  type MutationContext,
  PRINTABLE,
  reshape,
  withoutNul,
  wrapped,
} from "./values.ts";

/** A place in the state: its field's type, and what the vectors hold there. */
interface Place {
  type: FieldType;
  examples: unknown[];
}

const MOST_EXAMPLES = 32;
const FACTORS = [2, 4, 16, 64, 256];
const LONGEST_SCALED = 4096;
const ZERO = new LosslessNumber("0");
const isText = (value: unknown) => typeof value === "string";
const differ = (values: unknown[]) => values.some((value) => stringify(value) !== stringify(values[0]));

/** An array that ends in 0 in every vector may be a C string. */
function stillTerminated(items: unknown[], { type, examples }: Place): unknown[] {
  const endsInZero = (array: unknown) => Array.isArray(array) && stringify(array.at(-1)) === "0";
  if (endsInZero(items) || !examples.every(endsInZero)) return items;
  return [...(type.fixedLength ? items.slice(0, -1) : items), ZERO];
}

function swapInText(text: string, swap: Swap): string[] {
  return swapped([...Buffer.from(text)].map(BigInt), swap)
    .map((items) => Buffer.from(items.map(Number)))
    .filter((bytes) => isUtf8(bytes))
    .map((bytes) => withoutNul(bytes.toString()));
}

function swapInNumbers(numbers: LosslessNumber[], { number, fixedLength }: FieldType, swap: Swap): LosslessNumber[][] {
  if (number === "float" || (fixedLength && swap.from.length !== swap.to.length)) return [];
  const fitted = (item: bigint) => (number ? wrapped(item, number) : item);
  const items = numbers.map(({ value }) => BigInt(value));
  return swapped(items, swap).map((changed) => changed.map((item) => new LosslessNumber(String(fitted(item)))));
}

export class StateMutator {
  private readonly root: Place;
  private readonly types = new Map<string, FieldType>();

  constructor(
    states: string[],
    private readonly runner: File[],
    private readonly context: MutationContext,
  ) {
    this.root = { type: { fixedLength: true }, examples: states.map((state) => parse(state)) };
  }

  mutate(state: string): string {
    return stringify(this.value(parse(state), this.root)) ?? state;
  }

  /** The strings and arrays that may be shorter, under the rules that a change keeps. */
  sequences(state: string): Sequence<string>[] {
    return this.sequencesIn(parse(state), this.root).map((each) => within(each, (cut) => stringify(cut) ?? state));
  }

  /** Each string becomes every printable character, and each array one new value throughout. */
  sweep(state: string): string {
    const fields = parse(state);
    if (!isObject(fields)) return state;
    const swept = Object.entries(fields).map(([name, value]): [string, unknown] => {
      if (isText(value)) return [name, PRINTABLE];
      if (!Array.isArray(value) || value.length === 0) return [name, value];
      const place = this.fieldPlace(name, this.root);
      const item = this.value(value[0], { type: place.type, examples: value });
      const items = value.map(() => item);
      return [name, stillTerminated(items, place)];
    });
    return stringify(this.plausible(Object.fromEntries(swept), fields, this.root)) ?? state;
  }

  swap(state: string, swap: Swap): string[] {
    return this.swapIn(parse(state), this.root, swap).map((changed) => stringify(changed) ?? state);
  }

  private swapIn(value: unknown, place: Place, swap: Swap): unknown[] {
    if (isText(value)) return swapInText(value, swap);
    if (isWhole(value)) return swapInNumbers([value], place.type, swap).flatMap((one) => (one.length === 1 ? one : []));
    if (Array.isArray(value) && value.every(isWhole)) {
      return swapInNumbers(value, place.type, swap).map((items) => stillTerminated(items, place));
    }
    if (!isObject(value)) return [];
    return Object.keys(value).flatMap((name) =>
      this.swapIn(value[name], this.fieldPlace(name, place), swap).map((changed) =>
        this.plausible({ ...value, [name]: changed }, value, place),
      ),
    );
  }

  private sequencesIn(value: unknown, place: Place): Sequence<unknown>[] {
    if (isText(value)) return [createSequence([...value], (characters) => characters.join(""))];
    if (Array.isArray(value)) {
      return place.type.fixedLength ? [] : [createSequence(value, (items) => stillTerminated(items, place))];
    }
    if (!isObject(value)) return [];
    return Object.keys(value).flatMap((name) =>
      this.sequencesIn(value[name], this.fieldPlace(name, place)).map((each) =>
        within(each, (cut) => this.plausible({ ...value, [name]: cut }, value, place)),
      ),
    );
  }

  private value(value: unknown, place: Place): unknown {
    const { context } = this;
    if (typeof value === "boolean") return !value;
    if (value === null || context.random.oneIn(12)) return context.random.pick([value, ...place.examples]);
    if (isText(value)) return withoutNul(mutateText(value, place.examples.filter(isText), context));
    if (isLosslessNumber(value)) return new LosslessNumber(this.number(value.value, place));
    if (Array.isArray(value)) return stillTerminated(this.array(value, place), place);
    return isObject(value) ? this.object(value, place) : value;
  }

  private number(literal: string, { type: { number } }: Place): string {
    if (number === "float" || !isInteger(literal)) return mutateFloat(Number(literal), this.context);
    const value = BigInt(literal);
    const likely = { bits: BigInt.asIntN(32, value) === value ? 32 : 64, signed: value < 2n ** 63n };
    return String(mutateInteger(value, this.context, number ?? likely));
  }

  private array(items: unknown[], { type, examples }: Place): unknown[] {
    const { random } = this.context;
    const arrays = examples.filter((example): example is unknown[] => Array.isArray(example));
    const inner = { type, examples: arrays.flatMap((array) => array.slice(0, MOST_EXAMPLES)) };
    const fresh = () => {
      const like = inner.examples.length > 0 ? random.pick(inner.examples) : ZERO;
      return random.oneIn(3) ? like : this.value(like, inner);
    };
    if (!type.fixedLength && (items.length === 0 || random.oneIn(2))) return reshape(items, fresh, this.context);
    const chosen = random.oneIn(4) ? items.length - 1 : random.below(items.length);
    const many = random.oneIn(4);
    return items.map((item, index) => (index === chosen || (many && random.oneIn(2)) ? this.value(item, inner) : item));
  }

  private object(fields: Fields, place: Place): unknown {
    const { random } = this.context;
    const names = Object.keys(fields);
    if (names.length === 0) return fields;
    if (random.oneIn(10)) return this.plausible(this.scaled(fields, place), fields, place);
    // A field that is the same in every vector is most often where the result goes.
    const varying = names.filter((name) => differ(this.fieldPlace(name, place).examples));
    const chosen = random.pick(varying.length > 0 && !random.oneIn(8) ? varying : names);
    const several = random.oneIn(3);
    const changed = { ...fields };
    for (const name of names) {
      if (name !== chosen && !(several && varying.includes(name))) continue;
      changed[name] = this.value(fields[name], this.fieldPlace(name, place));
    }
    return this.plausible(changed, fields, place);
  }

  /** Every buffer grows by one factor, since a long input alone is most often refused for want of room. */
  private scaled(fields: Fields, place: Place): Fields {
    const factor = this.context.random.pick(FACTORS);
    const grown = (name: string, value: unknown) => {
      const inner = this.fieldPlace(name, place);
      if (isText(value)) return value.length * factor > LONGEST_SCALED ? value : value.repeat(factor);
      if (!Array.isArray(value) || inner.type.fixedLength || value.length * factor > LONGEST_SCALED) return value;
      return Array.from({ length: factor }, (): unknown[] => value).flat();
    };
    return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, grown(name, value)]));
  }

  private plausible(changed: Fields, before: Fields, { examples }: Place): Fields {
    return withPlausibleLengths(changed, before, examples.filter(isObject), (name) => this.typeOf(name).fixedLength);
  }

  private fieldPlace(name: string, { examples }: Place): Place {
    const values = examples.filter(isObject).map((example) => example[name]);
    return { type: this.typeOf(name), examples: values.filter((value) => value !== undefined) };
  }

  private typeOf(name: string): FieldType {
    const type = this.types.get(name) ?? findFieldType(name, this.runner);
    this.types.set(name, type);
    return type;
  }
}
