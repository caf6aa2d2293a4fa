/** The words of an agent's task. Only a run that has an agent hashes them. */
import { PROJECT_LIMITS } from "../domain/project.ts";
import { systemPrompt } from "./wording.ts";

export const AGENT_WORDING = {
  rules: systemPrompt(
    "Work in {project}, where you start. The Cargo project that you leave there, in stable Rust, is your answer. Nothing that you say is graded.",
  ),
  workspace: `There is no network, and the tests are not here. cargo and clippy work offline, and the folder has a Cargo.toml to begin with. Your project is built and tested on another machine, from its text files alone: at most ${PROJECT_LIMITS.files} files and ${PROJECT_LIMITS.bytes >> 20} MiB. No C of yours is ever compiled or linked there.`,
  limits:
    "You are stopped after {calls} calls to your model, or {secs} seconds of running commands. What is in the folder by then is graded.",
  interfaces: "The interface files are in place in the project. Edit them there:",
  source: "The source is in {source}, which is also $OXBENCH_SOURCE:",
  compare: "You have gcc, make and cmake, so you can build the C, outside your project, and compare the two.",
  variables: "Translate it as it is configured by its CMake files and these variables:",
  previous: "The folder holds the project of your previous attempt.",
  nothingLeft: "Your previous attempt left no code in the folder.",
  again: "Correct it there.",
};
