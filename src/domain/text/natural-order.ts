/** Puts `2.json` before `10.json`. Not `Intl.Collator`, whose order varies with the machine. */
export function naturalOrder(a: string, b: string): number {
  return codeUnitOrder(padNumbers(a), padNumbers(b)) || codeUnitOrder(a, b);
}

function padNumbers(name: string): string {
  return name.replace(/\d+/g, (digits) => digits.padStart(20, "0"));
}

function codeUnitOrder(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
