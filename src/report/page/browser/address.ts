/** The address holds the whole view, after its `#`, so that a reload or a copy of it shows the same. */
import { useLayoutEffect, useState } from "preact/hooks";

/** An empty value takes its key out of the address. */
export type ViewChange = Record<string, string>;

const readAddress = () => new URLSearchParams(location.hash.slice(1));

let view = readAddress();
const listeners = new Set<() => void>();
/** Going back takes a moment, and a second request in that time would leave the page. */
let isGoingBack = false;

function follow(): void {
  view = readAddress();
  isGoingBack = false;
  for (const listener of listeners) listener();
}
addEventListener("popstate", follow);

/** Empty if the address does not have the key. The component is drawn again only when this value changes. */
export function useView(key: string): string {
  const [, setSeen] = useState(view.get(key));
  useLayoutEffect(() => {
    const listener = () => setSeen(view.get(key));
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }, [key]);
  return view.get(key) ?? "";
}

/** Of the view `from`, with the change. By default that is the page as it opens. */
export function addressOf(change: ViewChange, from?: URLSearchParams): string {
  const next = new URLSearchParams(from);
  for (const [key, value] of Object.entries(change)) {
    if (value) next.set(key, value);
    else next.delete(key);
  }
  return `#${next.toString().replace(/%(2F|2C|3A)/g, decodeURIComponent)}`;
}

/** Adds nothing to the history: Back should not undo a search letter by letter. */
export function changeView(change: ViewChange): void {
  history.replaceState(history.state, "", addressOf(change, view));
  follow();
}

const ENTERED = "entered";

/** A step that Back undoes. */
export function enterView(change: ViewChange): void {
  history.pushState(ENTERED, "", addressOf(change, view));
  follow();
}

/** Undoes `enterView` as Back does. One who came by a link has nothing here to go back to, and takes a new step. */
export function leaveView(change: ViewChange): void {
  if (history.state !== ENTERED) {
    history.pushState(null, "", addressOf(change, view));
    follow();
  } else if (!isGoingBack) {
    isGoingBack = true;
    history.back();
  }
}
