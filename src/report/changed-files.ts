/** What one attempt did to the files of the last, for `bench show` and the page. */
import type { File } from "../domain/files.ts";

/** A file that is new has no `before`, and one that was removed no `after`. */
interface ChangedFile {
  path: string;
  before?: string;
  after?: string;
}

export function changedFiles(earlier: File[], later: File[]): ChangedFile[] {
  const contents = (files: File[]) => new Map(files.map(({ path, content }) => [path, content]));
  const [before, after] = [contents(earlier), contents(later)];
  return [...new Set([...after.keys(), ...before.keys()])]
    .map((path) => ({ path, before: before.get(path), after: after.get(path) }))
    .filter((file) => file.before !== file.after);
}
