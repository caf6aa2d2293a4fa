/** A release that knows only format 1 drops the keys that it does not know, and would misjudge a run that needs them. */
import type { Manifest } from "../domain/manifest.ts";
import type { Draft } from "./draft.ts";

type Contents = Pick<Draft, "settings" | "snapshots" | "recorded"> & Partial<Pick<Draft, "models">>;

const NEEDS_FORMAT_2: ((run: Contents) => boolean)[] = [
  ({ settings }) => settings.project === true,
  ({ settings }) => settings.safeOnly === true,
  ({ models = [] }) => models.some((m) => (m.outputLimit ?? m.takesTemperature ?? m.adaptiveThinking) !== undefined),
  ({ models = [] }) => models.some(({ batch }) => batch),
  ({ recorded }) => recorded.some(({ replies }) => replies.some(({ files }) => files)),
  ({ snapshots }) => snapshots.some(({ formatVersion }) => formatVersion === 2),
];

const NEEDS_FORMAT_3: ((run: Contents) => boolean)[] = [
  // An earlier release would take an agent for its plain model.
  ({ models = [] }) => models.some(({ agent }) => agent),
  ({ settings }) => settings.packages !== undefined,
  ({ snapshots }) => snapshots.some(({ formatVersion }) => formatVersion === 3),
];

/** The oldest format that holds the run. */
export function formatVersionOf(run: Contents): Manifest["formatVersion"] {
  if (NEEDS_FORMAT_3.some((needs) => needs(run))) return 3;
  return NEEDS_FORMAT_2.some((needs) => needs(run)) ? 2 : 1;
}
