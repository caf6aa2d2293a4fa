/** What one of `bench doctor`'s checks found. Undefined where the check does not apply to this machine. */
export type Finding = string | { note: string } | undefined;
