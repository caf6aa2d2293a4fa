/** The metrics that any of these trials or rows has, in the order of first appearance. */
export function metricNames(holders: { metrics?: Record<string, unknown> }[]): string[] {
  const names = new Set<string>();
  for (const { metrics } of holders) for (const name in metrics) names.add(name);
  return [...names];
}
