/** An input on one line. Two inputs are the same just if their lines are. */
import { bytesOf } from "../../../domain/files.ts";
import { legibleBytes } from "../../../domain/text/encoding.ts";
import { FILE_MODE, fileBytes, FOLDER_MODE, type VectorFile } from "../../../domain/vector-files.ts";
import type { Vector } from "../../../domain/vector.ts";
import { sha256 } from "../../../store/hash.ts";

/** Of a longer file, the line has the start, the length and a hash. */
const LONGEST_SHOWN = 400;
const START_SHOWN = 80;

export function describeInput(vector: Vector): string {
  const { client, calledAs, argv, stdin, stateIn, env, cwd, files = [], folder } = vector;
  const resources = [...(folder?.resources ?? []), ...(folder?.setup ? [folder.setup] : [])];
  const parts = [
    client !== undefined && `client ${client}`,
    calledAs !== undefined && `called as ${JSON.stringify(calledAs)}`,
    argv.length > 0 && `arguments ${JSON.stringify(argv)}`,
    stdin !== "" && `standard input ${JSON.stringify(stdin)}`,
    stateIn !== undefined && `state ${stateIn}`,
    Object.keys(env).length > 0 && `variables ${JSON.stringify(env)}`,
    cwd !== undefined && `working folder ${JSON.stringify(cwd)}`,
    ...files.map(describeFile),
    ...resources.map((file) => `file ${JSON.stringify(file.path)} with ${quote(bytesOf(file))}`),
  ];
  return parts.filter(Boolean).join(", ") || "no input";
}

const quote = (bytes: Buffer) => JSON.stringify(legibleBytes(bytes));

function describeFile(file: VectorFile): string {
  const name = `${file.kind} ${JSON.stringify(file.path)}`;
  if (file.kind === "link") return `${name} to ${JSON.stringify(file.target)}`;
  const mode =
    file.mode === (file.kind === "file" ? FILE_MODE : FOLDER_MODE) ? "" : ` of mode ${file.mode.toString(8)}`;
  if (file.kind === "folder") return name + mode;
  const bytes = fileBytes(file);
  if (bytes.length <= LONGEST_SHOWN) return `${name}${mode} with ${quote(bytes)}`;
  const whole = `${bytes.length} bytes, SHA-256 ${sha256(bytes).slice(0, 12)}`;
  return `${name}${mode} with ${quote(bytes.subarray(0, START_SHOWN))}… (${whole})`;
}
