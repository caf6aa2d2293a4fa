/** The marks that chat templates put around reasoning and answers. A server with no parser for them passes them on. */

export interface ReasoningFormat {
  open: RegExp;
  close: RegExp;
  /** The closing mark is an everyday phrase, so it means nothing without the opening one. */
  onlyAsPair?: true;
}

export const REASONING_FORMATS: ReasoningFormat[] = [
  // DeepSeek, Qwen, GLM, Kimi K2, MiniMax M2, Hunyuan A13B, Granite 3.3 and most others
  { open: /<think>/, close: /<\/think>/ },
  // Models that a prompt asks to reason aloud
  { open: /<thinking>/, close: /<\/thinking>/ },
  { open: /<reasoning>/, close: /<\/reasoning>/ },
  // Seed-OSS (seed:think), MiniMax M3 (mm:think), Hunyuan 3 (think:opensource)
  { open: /<\w+:think>/, close: /<\/\w+:think>/ },
  { open: /<think:\w+>/, close: /<\/think:\w+>/ },
  // EXAONE Deep
  { open: /<thought>/, close: /<\/thought>/ },
  // Magistral, Ministral
  { open: /\[THINK\]/, close: /\[\/THINK\]/ },
  // gpt-oss, and what is left of its channels when a server drops special tokens
  { open: /<\|channel\|>(?:analysis|commentary)/, close: /<\|channel\|>final(?: ?<\|constrain\|>\w+)?/ },
  { open: /^analysis(?=[A-Z])/, close: /assistantfinal/ },
  // Kimi-VL, Kimi K3
  { open: /◁think▷/, close: /◁\/think▷/ },
  { open: /<\|open\|>think/, close: /<\|close\|>think/ },
  // Gemma 4
  { open: /<\|channel>thought/, close: /<channel\|>/ },
  // Command A
  { open: /<\|START_THINKING\|>/, close: /<\|END_THINKING\|>/ },
  // Apertus
  { open: /<\|inner_prefix\|>/, close: /<\|inner_suffix\|>/ },
  // Inkling
  { open: /<\|content_thinking\|>/, close: /<\|content_text\|>/ },
  // Muse
  { open: /to=self<\|message\|>/, close: /to=user<\|message\|>/ },
  // Fine-tunes in the style of OpenThoughts
  { open: /<\|begin_of_thought\|>/, close: /<\|end_of_thought\|>/ },
  // Apriel
  { open: /^Here are my reasoning steps:/, close: /\[BEGIN FINAL RESPONSE\]/ },
  // Granite 3.2
  {
    open: /^Here(?: is|'s) my thought process:(?=[^]*Here(?: is|'s) my response:)/,
    close: /Here(?: is|'s) my response:/,
    onlyAsPair: true,
  },
];

/** Marks around an answer or a turn. They decide nothing, but one that touches a fence or code must not spoil it. */
export const WRAPPERS: RegExp[] = [
  // Hunyuan A13B, Granite 3.3, Apriel
  /<\/?(?:answer|response)>/,
  /\[END FINAL RESPONSE\]/,
  // Special tokens that a name follows: gpt-oss, Muse, Kimi K3
  /<\|start\|>assistant/,
  /<\|(?:open|close)\|>\w+/,
  // Any other special token, such as <|message|>, <|im_end|> or <|START_RESPONSE|>
  /<[|｜][\w▁:]+[|｜]>/,
  /<\/s>|<end_of_turn>|<turn\|>|<seed:eos>|\[\|endofturn\|\]/,
];
