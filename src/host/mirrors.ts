/** Set-up may use the package managers, but pulls no image and downloads nothing directly. */
export const mirrorsOnly = (): boolean => process.env.BENCH_MIRRORS_ONLY === "1";
