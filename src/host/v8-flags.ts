/** V8 optimises code on spare threads, as if cores were free. Here the builds want them, and little of our code is hot. */
const FLAGS = [
  // Optimise a function only once it has run some twenty times as long as usual.
  "--interrupt-budget=1500000",
  // The HTTP parser is WebAssembly, and optimising it costs more than it saves.
  "--no-wasm-tier-up",
  "--no-wasm-dynamic-tiering",
  // The young heap reaches its usual size in one step, not by way of many collections.
  "--semi-space-growth-factor=16",
];

/** Flags come and go between versions of V8, so only Node 20's, on which they were measured, gets them. */
export const V8_FLAGS = process.versions.v8.startsWith("11.3.") ? FLAGS : [];
