/** Lets callers that want the same thing at the same time share one making of it. Nothing is kept afterwards. */
export class SingleFlight<T> {
  private readonly flying = new Map<string, Promise<T>>();

  share(key: string, make: () => Promise<T>): Promise<T> {
    const flight = this.flying.get(key) ?? make().finally(() => this.flying.delete(key));
    this.flying.set(key, flight);
    return flight;
  }
}
