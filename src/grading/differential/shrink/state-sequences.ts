/** The strings and arrays of a library's state that `shrink` may cut, under the rules that the search keeps. */
import { LosslessNumber, parse, stringify } from "lossless-json";
import { type Bound, bufferLength, type Fields, type StateShape, toInteger } from "../../search/state-shape.ts";
import { isObject } from "../../vectors/state.ts";
import { createSequence, type Sequence, within } from "./shrink.ts";

export function stateSequences(state: string, shape: StateShape): Sequence<string>[] {
  return sequencesIn(parse(state), shape).map((each) => within(each, (cut) => stringify(cut) ?? state));
}

function sequencesIn(value: unknown, shape: StateShape): Sequence<unknown>[] {
  if (typeof value === "string") {
    return shape.isName ? [] : [createSequence([...value], (characters) => characters.join(""))];
  }
  if (Array.isArray(value)) {
    const rejoin = (items: unknown[]) => (shape.isTerminated ? terminated(items) : items);
    return shape.isFixed ? [] : [createSequence(value, rejoin)];
  }
  if (!isObject(value)) return [];
  return shape.fields.flatMap(([name, inner]) =>
    sequencesIn(value[name], inner).map((each) =>
      within(each, (cut) => withinBounds({ ...value, [name]: cut }, shape.bounds)),
    ),
  );
}

const terminated = (items: unknown[]): unknown[] =>
  stringify(items.at(-1)) === "0" ? items : [...items, new LosslessNumber("0")];

function withinBounds(fields: Fields, bounds: Bound[]): Fields {
  const result = { ...fields };
  for (const { field, buffers, follows, isIndex } of bounds) {
    const length = Math.min(...buffers.map((buffer) => bufferLength(fields[buffer]) ?? 0));
    const room = isIndex ? Math.max(0, length - 1) : length;
    if (follows || toInteger(fields[field]) > room) result[field] = new LosslessNumber(String(room));
  }
  return result;
}
