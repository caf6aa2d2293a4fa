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
  ({ snapshots }) => snapshots.some(({ vectors }) => vectors.some(({ folder }) => folder?.emptyFolders)),
];

/** The oldest format that holds the run. */
export function formatVersionOf(run: Contents): Manifest["formatVersion"] {
  // An earlier release would take an agent for its plain model.
  if (run.models?.some(({ agent }) => agent)) return 3;
  return NEEDS_FORMAT_2.some((needs) => needs(run)) ? 2 : 1;
}
