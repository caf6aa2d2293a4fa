import { dirname, join, relative, sep } from "node:path";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";
import { noImportCircles } from "./scripts/no-import-circles.js";

/** A room imports only from the lines below its own. docs/architecture.md says what each holds. */
const LAYERS = [
  ["client"],
  ["workflows", "worker", "check"],
  ["report"],
  ["activities", "runs"],
  ["agents", "add"],
  ["grading", "translators", "config"],
  ["sandbox", "models", "corpus"],
  ["store"],
  ["host"],
  ["domain"],
];

const layerOf = (room) => LAYERS.findIndex((layer) => layer.includes(room));

/** Workflows run in Temporal's isolate, so they may take only the domain's code, and the activities' types. */
function mayImport(room, other) {
  if (room === "workflows") return other === "domain" || other === "activities";
  return layerOf(other) > layerOf(room);
}

const layering = {
  create(context) {
    const roomOf = (path) => relative(join(import.meta.dirname, "src"), path).split(sep)[0];
    const room = roomOf(context.filename);
    const check = ({ source, importKind }) => {
      const path = source?.value;
      if (typeof path !== "string") return;
      const refuse = (message) => context.report({ node: source, message });
      if (layerOf(room) < 0) return refuse(`Add ${room}/ to LAYERS in eslint.config.js.`);
      if (path.startsWith("node:") && ["domain", "workflows"].includes(room)) refuse(`${room}/ has no I/O.`);
      const other = path.startsWith(".") ? roomOf(join(dirname(context.filename), path)) : room;
      if (other === room) return;
      if (!mayImport(room, other)) refuse(`${room}/ may not import from ${other}/: see LAYERS in eslint.config.js.`);
      else if (room === "workflows" && other === "activities" && importKind !== "type") refuse("Import only its type.");
    };
    return { "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration": check };
  },
};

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
  {
    files: ["src/**/*.{ts,tsx}"],
    plugins: { rooms: { rules: { layering, "no-circles": noImportCircles } } },
    rules: { "rooms/layering": "error", "rooms/no-circles": "error" },
  },
);
