/** C2Rust writes for one nightly. Where Rust has since changed an unstable feature, the failure is not C2Rust's. */
import type { Complaint } from "../build/diagnostics.ts";

/** What an error about each of the unstable features that C2Rust uses looks like. */
const SIGNS: Record<string, RegExp> = {
  c_variadic: /\bVaList(Impl)?\b|\bas_va_list\b|\bVaArgSafe\b/,
  core_intrinsics: /\bintrinsics\b/,
  extern_types: /\b(Meta|Pointee)Sized\b|\bextern type\b/,
  llvm_asm: /\bllvm_asm\b/,
};
const GONE = /^error\[(?:E0557|E0635)\][^]*?\bfeature\((.*)\)/m;

export function whyNeedsOlderNightly(code: string, { errors }: Complaint): string | undefined {
  const enabled = [...code.matchAll(/#!\[feature\(([\w\s,]*)\)\]/g)].flatMap(([, names = ""]) => names.split(/[\s,]+/));
  const changed = Object.entries(SIGNS).find(([name, sign]) => enabled.includes(name) && sign.test(errors));
  const feature = changed?.[0] ?? GONE.exec(errors)?.[1];
  if (!feature) return undefined;
  const first = /^error.*/m.exec(errors)?.[0] ?? "";
  return `Its mechanical translation is for an older nightly Rust: the unstable feature ${feature} has changed since (${first}).`;
}
