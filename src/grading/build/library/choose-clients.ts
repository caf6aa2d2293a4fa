/** Which clients to keep of very many. Each is linked again for every instrument. */
export const MOST_CLIENTS = 60;

export interface ClientUsage {
  /** The user named it, or it is a fuzz target. */
  isWanted: boolean;
  /** By the project's tests. */
  runs: number;
  /** The public symbols that it needs. */
  uses: string[];
}

/** First those that use what no chosen one does, and then those that the tests ran most. */
export function chooseClients<T extends ClientUsage>(offered: T[], most = MOST_CLIENTS): Set<T> {
  const chosen = new Set(offered.filter(({ isWanted }) => isWanted));
  const byRuns = offered.toSorted((a, b) => b.runs - a.runs);
  while (chosen.size < Math.min(most, offered.length)) {
    const used = new Set([...chosen].flatMap(({ uses }) => uses));
    const gain = ({ uses }: T) => uses.filter((name) => !used.has(name)).length;
    const left = byRuns.filter((each) => !chosen.has(each));
    chosen.add(left.reduce((best, each) => (gain(each) > gain(best) ? each : best)));
  }
  return chosen;
}
