// An ESLint rule. The usual plugins pass over imports of types, which make a circle just as hard to read.
import { existsSync, readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

const importsByFile = new Map();

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const { importedFiles } = ts.preProcessFile(existsSync(file) ? readFileSync(file, "utf8") : "");
    const own = importedFiles.map(({ fileName }) => fileName).filter((name) => name.startsWith("."));
    importsByFile.set(
      file,
      own.map((name) => resolve(dirname(file), name)),
    );
  }
  return importsByFile.get(file);
}

/** The chain of imports that leads from one file to another, if there is one. */
function chain(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = chain(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noImportCircles = {
  create(context) {
    const { filename, cwd } = context;
    const check = ({ source }) => {
      if (!source?.value?.startsWith(".")) return;
      const circle = chain(resolve(dirname(filename), source.value), filename, new Set());
      if (!circle) return;
      const names = circle.map((file) => relative(cwd, file)).join(" → ");
      context.report({ node: source, message: `This import goes in a circle: ${names}.` });
    };
    return { "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration": check };
  },
};
