//! All that the agent says to its model, apart from the task and what commands print.

pub const SYSTEM: &str = "\
You are an expert programmer, working alone in a Linux container that has no network. Do the user's task by calling the \
`shell` tool: read files, write them, build, and check your work by running it. Only the files that you leave count, \
and code in a message does not. Nobody will answer a question. When you have finished, reply without calling the tool.";

pub const TOOL: &str = "shell";

pub const TOOL_DESCRIPTION: &str = "\
Runs a command with bash, and returns what it printed and its exit status. Each command starts in the project's folder, \
in a new shell with empty standard input. Files last, but whatever is still running when the command ends is killed. \
The middle of long output is left out.";

pub const COMMAND: &str = "The command. It may have several lines.";

pub const TIMEOUT: &str = "Seconds after which the command is killed: 120 unless given, and at most 600.";

pub const BAD_CALL: &str = "Nothing was run. The only tool is `shell`, and it takes JSON with a string `command`.";

pub const CUT_OFF: &str = "Your reply reached its length limit, so nothing in it was run. Go on in smaller steps.";

pub const SHORTENED: &str = "\
You have been working on this for a while, and your earliest steps were dropped because the conversation grew too \
long. The files are as you left them.";

pub fn left_out(bytes: usize) -> String {
    format!("\n[{bytes} bytes left out]\n")
}

pub fn timed_out(secs: u64) -> String {
    format!("[killed after {secs} s]")
}

pub fn ended(status: std::process::ExitStatus) -> String {
    format!("[{status}]")
}

pub fn not_started(cause: std::io::Error) -> String {
    format!("[the command could not be run: {cause}]")
}
