/** What a command does. Its flags are as they were typed, not yet checked. Resolves to the exit status. */
export type Action = (operands: string[], flags: Record<string, unknown>) => Promise<number>;
