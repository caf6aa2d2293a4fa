import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../src/host/paths.ts";

test("no source file imports a devDependency, but for esbuild where the sources are run as they are", () => {
  const { devDependencies } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const files = readdirSync(packagePath("src"), { recursive: true, encoding: "utf8" });
  const imported = files
    // The page's script is bundled with all that it imports.
    .filter((file) => file.endsWith(".ts") && !file.startsWith("report/page/browser/"))
    .flatMap((file) => [...readFileSync(packagePath("src", file), "utf8").matchAll(/(?:from |import\()"(.+?)"/g)])
    .map(([, specifier]) => /^(@[^/]+\/)?[^/]*/.exec(specifier)?.[0] ?? "");
  expect([...new Set(imported)].filter((name) => name in devDependencies)).toEqual(["esbuild"]);
});
