/** What a command that runs in a test's own process may change in it. */
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Returns what puts back the working folder, the variables and the listeners for signals. */
export function rememberProcess(): () => void {
  const [cwd, env] = [process.cwd(), { ...process.env }];
  const listeners = SIGNALS.flatMap((signal) => process.listeners(signal));
  return () => {
    for (const signal of SIGNALS) {
      for (const listener of process.listeners(signal))
        if (!listeners.includes(listener)) process.off(signal, listener);
    }
    replaceEnv(env);
    process.chdir(cwd);
  };
}

export function replaceEnv(env: NodeJS.ProcessEnv): void {
  for (const name of Object.keys(process.env)) if (env[name] === undefined) Reflect.deleteProperty(process.env, name);
  for (const [name, value] of Object.entries(env)) if (value !== undefined) process.env[name] = value;
}
