// Loaded before `bench`, this puts remembering-sandbox.js in the place of the module that opens a sandbox.
import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

const STAND_IN = new URL("remembering-sandbox.js", import.meta.url).href;

export function resolve(specifier, context, next) {
  const replaced = specifier.endsWith("/open-sandbox.js") && context.parentURL !== STAND_IN;
  return next(replaced ? STAND_IN : specifier, context);
}

if (isMainThread) register(import.meta.url);
