export function otherProcessorWarning(architecture: string, remedy: string): string {
  return (
    `Warning: code is graded on ${architecture}, where verdicts can differ from x86-64's: char is unsigned, and ` +
    `floating point is rounded differently. Such runs are ranked apart. ${remedy}`
  );
}

/** For `--sandbox host`, which emulates nothing. */
export function hostProcessorWarning(): string | undefined {
  return process.arch === "x64" ? undefined : otherProcessorWarning(process.arch, "Docker can emulate x86-64.");
}
