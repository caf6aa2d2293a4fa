export interface Command {
  program: string;
  arg0?: string;
  args: string[];
  /** Added to the box's own few variables. Nothing comes from the worker's. */
  env?: Record<string, string>;
}

export interface Placement {
  path: string;
  content: Buffer | string;
  executable?: boolean;
}
