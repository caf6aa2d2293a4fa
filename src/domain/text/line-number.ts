/** The line, counted from 1, on which the character at `offset` stands. */
export const lineNumberAt = (text: string, offset: number): number => text.slice(0, offset).split("\n").length;
