//! All that the agent says to its model, apart from the task and what commands print.

use std::path::Path;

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

pub const LOST: &str = "\
Your last reply was empty, or held a call that could not be read, so nothing was run. Call the tool again, or say that \
you have finished.";

pub const SUMMARISE: &str = "\
This conversation is about to be replaced by your summary of it. Reply with that summary now, and do not call the tool. \
You will keep the task and the files, and nothing else. So say what is done, what each file holds, what you have learnt \
of the source, which errors remain, what you tried in vain, and what you meant to do next.";

pub const BEFORE_SUMMARY: &str = "\n\nYou have been working on this for a while. This is your own summary so far:\n\n";

pub const BEFORE_TRANSCRIPT: &str = "\n\nYou have been working on this for a while. These were your steps, shortened:";

pub const GO_ON: &str = "\n\nThe files are as you left them. Go on from there.";

pub const SAID: &str = "You said:";
pub const RAN: &str = "You ran:";
pub const SAW: &str = "You saw:";

/// `saved` is the file that holds the output, and whether it holds all of it.
pub fn output_left_out(bytes: usize, (first, last): (usize, usize), saved: Option<(&Path, bool)>) -> String {
    let place = saved.map_or(String::new(), |(path, is_whole)| {
        let part = if is_whole { "The whole output" } else { "The start of the output" };
        format!(" {part} is in {}, until the next long one.", path.display())
    });
    format!("\n[{bytes} bytes left out, in lines {first} to {last}.{place} Read it in parts, with sed -n or grep.]\n")
}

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
