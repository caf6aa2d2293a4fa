/** `bench show --code`: a trial's code, and what each attempt changed. */
import { createTwoFilesPatch } from "diff";
import { lineCount } from "../../domain/files.ts";
import { readableFiles, type Submission } from "../../domain/submission.ts";
import { languageOf } from "../../domain/text/display.ts";
import { changedFiles } from "../changed-files.ts";
import { block, plain, table } from "../formats/table.ts";

export function codeInFull(submission: Submission): string[] {
  return readableFiles(submission).flatMap(({ path, content }) => [
    submission.kind === "file" ? "" : `#### ${plain(path)}`,
    block(content, languageOf(path)),
  ]);
}

export function fileList({ files }: Submission): string[] {
  const rows = files.map((file) => [file.path, file.encoding ? "binary" : lineCount([file])]);
  return ["### The project's files", table(["File", "Lines"], rows)];
}

export function changeStory(earlier: Submission, later: Submission): string[] {
  const changed = changedFiles(readableFiles(earlier), readableFiles(later));
  if (changed.length === 0) return ["None."];
  return changed.flatMap(({ path, before, after }) => {
    if (later.kind === "file") return [diffStory(before, after)];
    const what = before === undefined ? " (new)" : after === undefined ? " (removed)" : "";
    return [`#### ${plain(path)}${what}`, diffStory(before, after)];
  });
}

function diffStory(before = "", after = ""): string {
  const patch = createTwoFilesPatch("before", "after", before, after, undefined, undefined, { maxEditLength: 5000 });
  return patch ? block(patch.replace(/^=+\n/, ""), "diff") : "Rewritten.";
}
