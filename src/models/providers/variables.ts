/** An empty variable counts as unset, as it does in the SDKs. */
export function variable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return (Object.hasOwn(env, name) && env[name]?.trim()) || undefined;
}

export function firstSet(env: NodeJS.ProcessEnv, names: string[]): { name: string; value: string } | undefined {
  return names.flatMap((name) => {
    const value = variable(env, name);
    return value ? [{ name, value }] : [];
  })[0];
}
