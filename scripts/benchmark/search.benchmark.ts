import { basename, join } from "node:path";
import { beforeAll, test } from "vitest";
import { show } from "./measure.ts";
import { fuzz, requireAfl } from "./search/afl.ts";
import { withSearch } from "./search/ours.ts";
import { buildForAfl, copyPort, ownExamples, readSubjects } from "./search/subjects.ts";

const { SEARCH = ownExamples("rates"), SEARCH_INPUTS = "20000", SEARCH_SECONDS = "8" } = process.env;

interface Count {
  inputs: number;
  secs: number;
  clockSecs: number;
}

function showRates(measure: string, ours: Count, theirs: Count): void {
  const rates = (time: "secs" | "clockSecs") => [ours, theirs].map((side) => Math.round(side.inputs / side[time]));
  const detail = [
    `${rates("secs").join(" and ")} a second of processor time`,
    `${rates("clockSecs").join(" and ")} by the clock`,
    `${ours.inputs} and ${theirs.inputs} inputs`,
  ];
  show(measure, ours.inputs / ours.secs / (theirs.inputs / theirs.secs), detail.join("; "));
}

beforeAll(requireAfl);

test.for(readSubjects(SEARCH))("the rates of $name", async (subject) => {
  const copy = copyPort(subject);
  const built = await buildForAfl(subject, copy);
  const fuzzBuild = async (name: string) => {
    const command = [join(built, name), ...subject.args];
    const campaign = await fuzz({ command, seeds: join(built, "seeds"), seconds: Number(SEARCH_SECONDS) });
    return { ...campaign, inputs: campaign.executions };
  };
  const ours = await withSearch(subject, copy, Number(SEARCH_INPUTS), (search) =>
    search.withPassingPort(async (attempt) => ({
      made: await search.makeInputs(attempt),
      tried: await search.compare(attempt),
    })),
  );
  if (!ours) throw new Error(`${basename(subject.port)} does not build, or fails a vector.`);

  const made = `${subject.name}: inputs made and answered by the C, over AFL++'s rate under both sanitizers`;
  showRates(made, ours.made, await fuzzBuild("sanitized"));
  if (ours.tried.found)
    console.log(`\nA finding cut the search short, and is in its time: ${ours.tried.smallest?.input}`);
  showRates(
    `${subject.name}: inputs tried on a translation, over AFL++'s plain rate`,
    ours.tried,
    await fuzzBuild("plain"),
  );
});
