/** A translation's files, and what an attempt changed in them, each under its name. */
import type { Finding } from "../../../domain/measures/idiomaticity.ts";
import { changedFiles } from "../../changed-files.ts";
import type { PageFile } from "../contents.ts";
import type { Language } from "./highlight.ts";
import { Difference, Listing } from "./listing.tsx";

const languageOf = (path: string): Language => (path.endsWith(".rs") ? "rust" : "text");

export function Files({ of: files, findings }: { of: PageFile[]; findings: Finding[] }) {
  const flaggedIn = (path: string) =>
    findings.filter(({ file }) => (file === undefined ? files.length === 1 : file === path)).map(({ line }) => line);
  return (
    <>
      {files.map(({ path, content }) => (
        <>
          <h4 class="name">{path}</h4>
          <Listing code={content} language={languageOf(path)} flagged={flaggedIn(path)} />
        </>
      ))}
    </>
  );
}

export function Changes({ before, after }: { before: PageFile[]; after: PageFile[] }) {
  const changed = changedFiles(before, after);
  if (changed.length === 0) return <p class="reply">Nothing changed.</p>;
  return (
    <>
      {changed.map((file) => (
        <>
          <h4 class="name">
            {file.path}
            {file.before === undefined && " (new)"}
            {file.after === undefined && " (removed)"}
          </h4>
          <Difference before={file.before ?? ""} after={file.after ?? ""} language={languageOf(file.path)} />
        </>
      ))}
    </>
  );
}
