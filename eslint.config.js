import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

const rooms = ["domain", "store", "activities", "worker", "client"];
const room = (name, patterns) => ({
  files: [`src/${name}/**`],
  rules: { "@typescript-eslint/no-restricted-imports": ["error", { patterns }] },
});
const into = (names, more) => ({
  regex: `^(\\.\\./)+(${names.join("|")})/`,
  message: "Imports point one way: client, worker, activities, store, domain.",
  ...more,
});
const noEffects = { regex: "^node:", message: "This room has no I/O." };

export default defineConfig(
  { ignores: ["dist", "runs", "**/target"] },
  js.configs.recommended,
  ts.configs.strict,
  {
    files: ["src/**/*.{ts,tsx}"],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
  },
  {
    files: ["**/*.js", "**/*.mjs"],
    languageOptions: {
      globals: Object.fromEntries(
        ["process", "console", "URL", "fetch", "AbortSignal", "Buffer"].map((name) => [name, "readonly"]),
      ),
    },
  },
  { rules: { "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] } },
  room("domain", [into([...rooms.slice(1), "workflows"]), noEffects]),
  room("store", [into([...rooms.slice(2), "workflows"])]),
  room("activities", [into([...rooms.slice(3), "workflows"])]),
  room("worker", [into(["client"])]),
  room("workflows", [into(["store", "worker", "client"]), into(["activities"], { allowTypeImports: true }), noEffects]),
);
