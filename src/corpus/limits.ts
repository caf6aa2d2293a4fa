export const MIB = 1024 * 1024;

/** What one program may hold. Each is far above the public corpus, and docs/corpus.md lists them. */
export const LIMITS = {
  fileBytes: 32 * MIB,
  programBytes: 128 * MIB,
  /** All of a program's `file_changes.tar.gz` together. */
  unpackedBytes: 256 * MIB,
  /** Files and folders, counted again for each symlink that leads to them. */
  entries: 50_000,
  folderDepth: 64,
  vectors: 10_000,
  /** A runner's own JSON reader stops at 128. */
  jsonDepth: 100,
};
