/** The shapes are those that Codex and Claude Code send after a resume. */
import { expect, test } from "vitest";
import { RESUME_MESSAGE, withoutResumeMessages } from "../../src/agents/resume-message.ts";

const MARK = { cache_control: { type: "ephemeral" } };
const text = (words: string, more = {}) => ({ type: "text", text: words, ...more });
const user = (...content: object[]) => ({ role: "user", content });
const system = (...content: object[]) => ({ role: "system", content });
const shown = (...items: unknown[]) => withoutResumeMessages({ protocol: "messages", items, fields: {} }).items;

const TASK = user(text("Translate."));
const CALL = { role: "assistant", content: [{ type: "tool_use", id: "a", name: "Bash", input: {} }] };
const RESULT = { type: "tool_result", tool_use_id: "a", content: "built" };
const CLOSED = { role: "assistant", content: [text("No response requested.")] };
const RESUME = { role: "user", content: RESUME_MESSAGE };
const NEW_DATE = "The date has changed.";
const SURROUNDINGS = "<system-reminder>\n# Environment\nYou have been invoked in /work/project";

test.each([
  ["reminders before it", [CLOSED, user(text(NEW_DATE), text(RESUME_MESSAGE, MARK))]],
  ["reminders after it", [CLOSED, RESUME, system(text(NEW_DATE, MARK))]],
  ["a second resume", [CLOSED, RESUME, CLOSED, user(text(RESUME_MESSAGE, MARK))]],
])("Claude Code's request is as before the crash, with its cache mark, after %s", (_, added) => {
  expect(shown(TASK, CALL, user(RESULT), ...added)).toEqual([TASK, CALL, user({ ...RESULT, ...MARK })]);
});

test("a system message from before the crash stays, and so does all that comes after the resume", () => {
  const own = { role: "system", content: "Mind the tests." };
  const later = [CALL, user(RESULT), system(text("Mind the time.", MARK))];
  expect(shown(TASK, own, CLOSED, RESUME, system(text(NEW_DATE)), ...later)).toEqual([TASK, own, ...later]);
  expect(shown(TASK, own, CLOSED, user(text(RESUME_MESSAGE, MARK)))).toEqual([TASK, system(text(own.content, MARK))]);
});

test("a request for a summary that shares its message stays", () => {
  const asked = user(text(NEW_DATE), text(`${RESUME_MESSAGE}\n`), text("Summarise."));
  expect(shown(CALL, user(RESULT), CLOSED, asked)).toEqual([CALL, user(RESULT, text("Summarise."))]);
});

test("the surroundings stay when a summary has taken their first description", () => {
  const summary = text("So far: nothing.");
  expect(shown(user(summary), CLOSED, user(text(SURROUNDINGS), text(RESUME_MESSAGE, MARK)))).toEqual([
    user(summary, text(SURROUNDINGS, MARK)),
  ]);
  const described = system(text(SURROUNDINGS));
  expect(shown(user(summary), CLOSED, RESUME, described)).toEqual([user(summary), described]);
});

test("Codex's word of a new date goes, and its whole context stays", () => {
  const said = (words: string) => ({ type: "message", role: "user", content: [{ type: "input_text", text: words }] });
  const context = (inside: string) => said(`<environment_context>${inside}</environment_context>`);
  const [whole, date] = [context("<cwd>/work/project</cwd>"), context("<current_date>2027-01-02</current_date>")];
  expect(shown(said("Translate."), date, said(RESUME_MESSAGE))).toEqual([said("Translate.")]);
  expect(shown(said("Translate."), whole, said(RESUME_MESSAGE))).toEqual([said("Translate."), whole]);
});

test("the same words from a command or from the model stay", () => {
  const items = [TASK, CLOSED, user({ ...RESULT, content: RESUME_MESSAGE }), { ...RESUME, role: "assistant" }];
  expect(shown(...items)).toEqual(items);
});
