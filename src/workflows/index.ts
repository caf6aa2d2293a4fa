export { agentCall } from "./agent-call.ts";
export { checks } from "./checks.ts";
export { contestant } from "./contestant.ts";
export { page } from "./page.ts";
export { run } from "./run.ts";
export { trial } from "./trial.ts";
export { waves } from "./waves.ts";
