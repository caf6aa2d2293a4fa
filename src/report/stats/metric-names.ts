/** The metrics that any of these trials or rows has, in the order of first appearance. */
export function metricNames(holders: { metrics?: Record<string, unknown> }[]): string[] {
  return [...new Set(holders.flatMap(({ metrics = {} }) => Object.keys(metrics)))];
}
