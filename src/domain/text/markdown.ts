/** A code block that nothing in the text can close. */
export function fenced(text: string, language = ""): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}${language}\n${text.replace(/\n$/, "")}\n${fence}`;
}

/** The label for a code block that holds a project's file. */
export function languageOf(path: string): string {
  if (path.endsWith(".rs")) return "rust";
  return path.endsWith(".toml") ? "toml" : "text";
}
