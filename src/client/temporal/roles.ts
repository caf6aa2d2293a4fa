/** The kinds of step that a worker may take. Apart from listeners.ts, so that naming them does not load the SDK. */
export const ROLES = ["models", "sandbox"] as const;
export type Role = (typeof ROLES)[number];
