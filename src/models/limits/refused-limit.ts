/** Reads a server's refusal for a limit on the reply that it would take. A refusal is free, so a guess may be high. */
import type { Complaint } from "../providers/complaint.ts";

/** Below this, a limit that was only guessed would buy nothing but a cut reply. */
const LEAST_GUESSED = 256;
/** OpenAI takes none lower. */
const LEAST_LIMIT = 16;

const NAMES_LIMIT = /max(imum)?[ _]?((completion|output|new)[ _]?)?tokens|(output|completion) tokens?|num_predict/i;
const TOO_HIGH = /too (large|high|big)|exceed|range|between|at most|up to|less than|not be (greater|more)|above|[<>≤]/i;
const WINDOW = [
  /(?:context[ _](?:length|window|size|limit)|\blimit|model_len)(?: is| of only| of|:)? ?[(=]?(\d+)\b(?! ?\+)/i,
  /(?:<=|>) ?(\d+)/,
  /(\d+)[- ](?:tokens? )?(?:maximum )?context/i,
  /exceeds?\D{0,40}(\d+)/i,
];
const BLAMES_PROMPT =
  /(prompt|input) (is )?too (long|large)|(prompt|input) length (is|should)|input token count|messages resulted|available context size|input \(\d+ tokens\) is longer/i;

/** What the refused request asked for. */
export interface Asked {
  limit: number;
  /** Estimated, and on the high side. */
  promptTokens: number;
  /** The refusals of the same prompt before this one. */
  earlier: Complaint[];
}

/** Whether it refuses the limit itself, whatever the prompt. */
export function refusesLimit(complaint: Complaint): boolean {
  const { mayBeAboutRequest, isAboutWindow, evidence, said } = complaint;
  return mayBeAboutRequest && !isAboutWindow && NAMES_LIMIT.test(evidence) && TOO_HIGH.test(said);
}

/** The most that the model may write, if the refusal says. */
export function statedLimit({ said }: Complaint, refused: number): number | undefined {
  const lower = figuresIn(said).filter((figure) => figure >= 2 * LEAST_GUESSED && figure < refused);
  return lower.length === 0 ? undefined : Math.max(...lower) - (/exclusive/i.test(said) ? 1 : 0);
}

/** With no limit in the request, a server may fill in one of its own and then refuse it. */
export function serversOwnLimit({ said }: Complaint): number | undefined {
  const [, before, after] = /(\d+) (?:in the (?:completion|output))|requested (\d+) output/.exec(plain(said)) ?? [];
  return Number(before ?? after) || undefined;
}

/** A lower limit that may fit beside the prompt. There is none if the prompt is too long by itself. */
export function limitThatFits(complaint: Complaint, { limit, promptTokens, earlier }: Asked): number | undefined {
  const said = plain(complaint.said);
  const figures = figuresIn(said);
  if (BLAMES_PROMPT.test(said) && !figures.includes(limit) && !NAMES_LIMIT.test(said)) return undefined;

  const window = Number(WINDOW.map((pattern) => pattern.exec(said)?.[1]).find(Boolean));
  if (!window) return halved(limit);
  const others = figures.filter((figure) => figure !== window && figure !== limit);
  const largest = Math.max(0, ...others);
  // A figure that did not fall with the limit is the prompt's alone.
  const isPromptAlone = earlier.some((refusal) => figuresIn(refusal.said).includes(largest));
  const beside = others.find((figure) => figures.includes(figure + limit));
  const prompt = beside ?? (largest > window && !isPromptAlone ? Math.max(0, largest - limit) : largest);
  if (window - prompt < LEAST_LIMIT) return undefined;

  // vLLM stops counting at the first token too many, and says "at least".
  const isCounted = prompt > 0 && !/at least|characters/i.test(said) && earlier.length < 3;
  const room = window - (isCounted ? prompt : Math.max(prompt + 1, promptTokens));
  const isUseful = isCounted ? room < limit : room >= LEAST_GUESSED && room < 0.99 * limit;
  return isUseful ? room : halved(Math.min(limit, window));
}

export function halved(limit: number): number | undefined {
  return limit >= 2 * LEAST_GUESSED ? Math.floor(limit / 2) : undefined;
}

const plain = (said: string): string => said.replace(/(?<=\d),(?=\d{3}\b)/g, "");

/** Whole numbers, but not those in a model's name, nor a status that a gateway quotes. */
function figuresIn(said: string): number[] {
  const words = plain(said).replace(/(code|status|returned|error)\W{1,4}[45]\d\d\b/gi, "");
  return (words.match(/(?<![\w./-])\d+(?![\w-]|\.\d)/g) ?? []).map(Number);
}
