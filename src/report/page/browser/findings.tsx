/** What went wrong in the run, wrong passes first. */
import { type Finding, isWrongPass, nameTrial } from "../../words/findings.ts";
import { countFaults, findingLines } from "../finding-text.ts";
import { Marked } from "./mismatches.tsx";
import { Sign } from "./outcome.tsx";
import { useFirst } from "./table.tsx";
import { IS_SAMPLED, TrialLink } from "./trial-address.tsx";
import { contents } from "./unpack.ts";

const { findings, faulty } = contents;

export function Findings() {
  const [shown, more] = useFirst(findings, 5);
  return (
    <>
      <p>{countFaults(faulty)}</p>
      {shown.map((finding) => (
        <Brief finding={finding} />
      ))}
      {more}
      {!more && faulty.trials > findings.length && (
        <p class="note">To find the others, filter the trials by outcome.</p>
      )}
    </>
  );
}

function Brief({ finding }: { finding: Finding }) {
  return (
    <div class="finding">
      <p>
        <Sign of={isWrongPass(finding) || finding.kind === "unverified" ? "unverified" : "failed"} />{" "}
        <TrialLink to={finding}>{nameTrial(finding, IS_SAMPLED)}</TrialLink> {finding.cause}
      </p>
      <dl>
        {findingLines(finding).map(({ name, text, other }) => (
          <>
            <dt>{name}</dt>
            <dd>
              <code>{other === undefined ? text : <Marked text={text} other={other} />}</code>
            </dd>
          </>
        ))}
      </dl>
    </div>
  );
}
