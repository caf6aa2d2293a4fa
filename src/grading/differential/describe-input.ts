/** An input on one line. */
import { bytesOf } from "../../domain/files.ts";
import { counted } from "../../domain/text/display.ts";
import { legibleBytes } from "../../domain/text/encoding.ts";
import { FILE_MODE, fileBytes, FOLDER_MODE, type VectorFile } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";

/** Of a longer file, the line has the start, the length and a hash. */
const LONGEST_SHOWN = 400;
const START_SHOWN = 80;

/** How the parts that may be long are written. */
interface Style {
  text: (text: string) => string;
  state: (state: string) => string;
  bytes: (bytes: Buffer) => string;
}

/** Two inputs are the same just if their lines are. */
export const describeInput = (vector: Vector): string =>
  inStyle(vector, { text: (text) => JSON.stringify(text), state: (state) => state, bytes: quoteOrHash });

/** For a finding: a long part has its length and its runs counted, and a state's bytes are text where they are text. */
export const showInput = (vector: Vector): string =>
  inStyle(vector, { text: (text) => showText(text), state: showState, bytes: showBytes });

function inStyle(vector: Vector, style: Style): string {
  const { client, calledAs, argv, stdin, stateIn, env, cwd, files = [], folder } = vector;
  const resources = [...(folder?.resources ?? []), ...(folder?.setup ? [folder.setup] : [])];
  const parts = [
    client !== undefined && `client ${client}`,
    calledAs !== undefined && `called as ${JSON.stringify(calledAs)}`,
    argv.length > 0 && `arguments [${argv.map(style.text).join()}]`,
    stdin !== "" && `standard input ${style.text(stdin)}`,
    stateIn !== undefined && `state ${style.state(stateIn)}`,
    Object.keys(env).length > 0 && `variables ${JSON.stringify(env)}`,
    cwd !== undefined && `working folder ${JSON.stringify(cwd)}`,
    ...files.map((file) => describeFile(file, style)),
    ...resources.map((file) => `file ${JSON.stringify(file.path)} with ${quote(bytesOf(file))}`),
  ];
  return parts.filter(Boolean).join(", ") || "no input";
}

const quote = (bytes: Buffer) => JSON.stringify(legibleBytes(bytes));

function describeFile(file: VectorFile, style: Style): string {
  const name = `${file.kind} ${JSON.stringify(file.path)}`;
  if (file.kind === "link") return `${name} to ${JSON.stringify(file.target)}`;
  const mode =
    file.mode === (file.kind === "file" ? FILE_MODE : FOLDER_MODE) ? "" : ` of mode ${file.mode.toString(8)}`;
  if (file.kind === "folder") return name + mode;
  return `${name}${mode} with ${style.bytes(fileBytes(file))}`;
}

function quoteOrHash(bytes: Buffer): string {
  if (bytes.length <= LONGEST_SHOWN) return quote(bytes);
  const whole = `${bytes.length} bytes, SHA-256 ${sha256(bytes).slice(0, 12)}`;
  return `${quote(bytes.subarray(0, START_SHOWN))}… (${whole})`;
}

const LONGEST_PLAIN = 100;
/** Of a piece of up to eight characters, such as a byte that is spelt out. */
const RUN = /([^]{1,8}?)\1{15,}/gu;
const LONGEST_SEARCHED = 1 << 16;

const showBytes = (bytes: Buffer) => showText(legibleBytes(bytes), counted(bytes.length, "byte"));

/** Such as `(5,002 characters) "x=" "a"×5,000`. The length comes first, since the line may be cut. */
function showText(whole: string, length = counted([...whole].length, "character")): string {
  if (whole.length <= LONGEST_PLAIN) return JSON.stringify(whole);
  const text = whole.slice(0, LONGEST_SEARCHED);
  const pieces: string[] = [];
  let done = 0;
  const addPlain = (end?: number) => {
    const plain = text.slice(done, end);
    if (plain) pieces.push(JSON.stringify(plain.slice(0, LONGEST_SHOWN)) + (plain.length > LONGEST_SHOWN ? "…" : ""));
  };
  for (const { 0: run, 1: piece = "", index } of text.matchAll(RUN)) {
    addPlain(index);
    pieces.push(`${JSON.stringify(piece)}×${(run.length / piece.length).toLocaleString("en-US")}`);
    done = index + run.length;
  }
  addPlain();
  return `(${length}) ${pieces.join(" ")}${text === whole ? "" : "…"}`;
}

/** In compact JSON: a string, or an array of small numbers. */
const STRING_OR_BYTES = /"(?:[^"\\]|\\.)*"|\[-?\d{1,3}(?:,-?\d{1,3})+\]/g;
const PLAIN_TEXT = /^[^\p{C}\ufffd]*(?:[\t\n\r][^\p{C}\ufffd]*)*$/u;

function showState(state: string): string {
  return state.replace(STRING_OR_BYTES, (part) => {
    if (part.startsWith('"')) return part.length > LONGEST_PLAIN ? showText(String(JSON.parse(part))) : part;
    const items = counted(part.split(",").length, "item");
    return asText(part) ?? (part.length > LONGEST_PLAIN ? `(${items}) ${part}` : part);
  });
}

/** Part of a library's state, with only this changed: an array of bytes that spell text is that text. */
export const withBytesAsText = (state: string): string =>
  state.replace(STRING_OR_BYTES, (part) => (part.startsWith('"') ? part : (asText(part) ?? part)));

function asText(array: string): string | undefined {
  const numbers = array.slice(1, -1).split(",").map(Number);
  const bytes = Buffer.from(numbers);
  const text = bytes.subarray(0, bytes.findLastIndex(Boolean) + 1).toString();
  const isText = numbers.every((number) => number >= -128 && number < 256) && text !== "" && PLAIN_TEXT.test(text);
  return isText ? `bytes ${showText(bytes.toString())}` : undefined;
}
