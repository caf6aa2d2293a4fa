import { useState } from "preact/hooks";
import { counted } from "../../../domain/text/display.ts";
import { NO_OUTPUT } from "../../words/agent-steps.ts";
import type { PageAgentStep, PageAttempt } from "../attempts.ts";

export function AgentSteps({ attempt: { agent } }: { attempt: PageAttempt }) {
  const [allOpen, setAllOpen] = useState(false);
  if (!agent) return null;
  const { steps, calls, ending, output } = agent;
  return (
    <section aria-label="What the agent did">
      <div class="toolbar">
        <h3>What the agent did</h3>
        {steps.length > 0 && (
          <button class="button" aria-pressed={allOpen} onClick={() => setAllOpen(!allOpen)}>
            Open all steps
          </button>
        )}
      </div>
      <p class="note">
        {counted(calls, "call")}. {ending}{" "}
        {steps.length === 0 && calls > 0 && "Its steps are in the run that made them."}
        {steps.length > 0 &&
          steps.length < calls &&
          `Here are the first and the last; bench show --steps has them all.`}
      </p>
      {steps.map((step) => (
        <Step key={step} step={step} open={allOpen} />
      ))}
      {output.trim() && (
        <details class="step" open={allOpen || calls === 0}>
          <summary>The end of what it printed</summary>
          <Text of={output} />
        </details>
      )}
    </section>
  );
}

function Step({ step, open }: { step: PageAgentStep; open: boolean }) {
  const gist = [step.refusal, step.said, step.tools[0]?.input].find((text) => text?.trim()) ?? "";
  return (
    <details class="step" open={open}>
      <summary>
        <strong>Step {step.number}</strong>
        {step.marks.map((mark) => (
          <span class="mark">{mark}</span>
        ))}
        <span class="gist">{gist.trim().split("\n")[0]}</span>
        <small>{step.cost}</small>
      </summary>
      {step.told.map(({ role, text }) => (
        <Text title={role === "system" ? "System prompt" : "Was told"} of={text} />
      ))}
      {step.refusal && <Text title="The provider refused the request" of={step.refusal} />}
      {step.reasoning && <Text title="Reasoned" of={step.reasoning} />}
      {step.said && <Text title="Said" of={step.said} />}
      {step.tools.map(({ name, input, output }) => (
        <div class="pair">
          <Text title={`Ran ${name}`} of={input} />
          <Text title="Saw" of={output} />
        </div>
      ))}
      {step.partsLeftOut > 0 && (
        <p class="note">bench show --steps has {step.partsLeftOut} more messages or tool calls.</p>
      )}
    </details>
  );
}

function Text({ title, of }: { title?: string; of: string | undefined }) {
  return (
    <div>
      {title && <h4>{title}</h4>}
      <pre tabIndex={0}>{of || <em>{of === undefined ? NO_OUTPUT : "Nothing."}</em>}</pre>
    </div>
  );
}
