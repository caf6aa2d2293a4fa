/** Reads from a server's refusal which fields it does not take, and takes those out of a request. */
import { isObject } from "../../domain/agents/protocols/json.ts";

/** The names on the way to a field, without the indexes of lists: `messages`, `reasoning_content`. */
export type FieldPath = string[];

/** Each gives a path in its groups. */
const WORDINGS = [
  // Anthropic, also on the clouds.
  /([\w.]+): Extra inputs are not permitted/g,
  // Groq.
  /(?:'([\w.]+)' ?: )?property '(\w+)' is unsupported/g,
  // Mistral and vLLM, through pydantic.
  /extra_forbidden\W+loc\W+body([^\])]+)/g,
  // OpenAI and Azure.
  /(?:Unknown|Unsupported) parameter: '([\w.[\]]+)'/g,
  /Unrecognized request arguments? supplied: (\w+)/g,
];
/** Google names the field first. */
const GOOGLES = /Unknown name \W+(\w+)\W*?(?: at '([\w.[\]]+)')?:/g;

/** Without one of these it would be another conversation, so that refusal stands. */
const ESSENTIAL =
  /^(messages|input|system|instructions|tools|role|type|content|text|output|name|arguments|tool_calls|function|signature|id|\w+_id)$/;

export function refusedFields(said: string): FieldPath[] {
  const named = [
    ...WORDINGS.flatMap((wording) => [...said.matchAll(wording)].map(([, ...groups]) => groups.join("."))),
    ...[...said.matchAll(GOOGLES)].map(([, name, within = ""]) => `${within}.${name}`),
    ...(/encrypted content is not supported/i.test(said) ? ["include"] : []),
  ];
  const paths = named.map((path): FieldPath => path.match(/[a-z_]\w*/gi) ?? []);
  return paths.filter((path) => !ESSENTIAL.test(path.at(-1) ?? "type"));
}

/** Gives the very same value if it has no such field. */
export function without(value: unknown, path: FieldPath): unknown {
  if (Array.isArray(value)) {
    const list = value.map((each) => without(each, path));
    return list.some((each, index) => each !== value[index]) ? list : value;
  }
  const [name, ...rest] = path;
  if (!isObject(value) || name === undefined) return value;
  const { [name]: held, ...others } = value;
  if (rest.length === 0) return held === undefined ? value : others;
  if (typeof held === "object" && held !== null) {
    const inner = without(held, rest);
    return inner === held ? value : { ...value, [name]: inner };
  }
  // Validators put the kind of an object in its path, as in `cache_control.ephemeral.scope`.
  return (value.type ?? value.role ?? name) === name ? without(value, rest) : value;
}
