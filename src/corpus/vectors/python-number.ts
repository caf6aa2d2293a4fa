/** What Python's `str` prints for a JSON number, which is how the official runner turns one into an argument. */
export function pythonNumber(json: string): string {
  if (/^-?\d+$/.test(json)) return json === "-0" ? "0" : json;
  const sign = json.startsWith("-") ? "-" : "";
  const size = Math.abs(Number(json));
  if (size === Infinity) return `${sign}inf`;
  if (size !== 0 && (size < 1e-4 || size >= 1e16)) return sign + size.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
  return `${sign}${size}${Number.isInteger(size) ? ".0" : ""}`;
}
