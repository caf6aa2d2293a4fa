export { contestant } from "./contestant.ts";
export { checks, run } from "./run.ts";
// Temporal takes the default export for a workflow whose name it does not know.
export { agentCall, unknownWorkflow as default } from "./steps.ts";
export { trial } from "./trial.ts";
export { waves } from "./waves.ts";
