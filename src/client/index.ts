/** The library. Whatever is exported here must keep working in every later release. */
export { AnthropicClient } from "../models/providers/anthropic.ts";
export { OpenAIClient } from "../models/providers/openai.ts";
export type { RunEvent } from "../domain/events.ts";
export { UsageError } from "../domain/fault.ts";
export type { LlmClient, LlmRequest, LlmResponse } from "../domain/calls/llm.ts";
export type { ProgramInfo, ProgramType, SourceType } from "../domain/program.ts";
export type { TranslationReport } from "../domain/report.ts";
export type { ProgramStatus, TranslationResult } from "../domain/result.ts";
export { createClient, TranslationAgent, type TranslationConfig } from "./translation-agent.ts";
