//! The sandbox's first process. It runs jobs sent on standard input, one at a time, and answers on standard output.
//!
//! Every job starts from empty folders and no other process, so nothing that one job does can reach the next.
//! Files wait in this process's memory, which the code under test cannot read. Expected output never arrives here.
//!
//! Usage: `supervisor [--own-ipc] FOLDER...`, with the writable folders. The flag says that nobody shares its IPC.

mod agent;
mod audit;
mod clock;
mod folders;
mod ipc;
mod kernel_file;
mod memory;
mod privileges;
mod process;
mod protocol;
mod spawn;
mod stage;
#[cfg(test)]
mod tests;
mod tree;
mod watch;

use protocol::{Ending, Job, Outcome, Request};
use std::{collections::HashMap, env, fs, io, path::PathBuf};

type Blobs = HashMap<String, Vec<u8>>;

fn main() -> io::Result<()> {
    privileges::forbid_new_privileges()?;
    privileges::protect_own_limits();
    privileges::forbid_keyrings();
    let (flags, writable): (Vec<_>, Vec<_>) = env::args_os().skip(1).partition(|arg| arg == "--own-ipc");
    let own_ipc = (!flags.is_empty()).then(ipc::Ipc::open);
    let mut memory = memory::MemoryWatch::open();
    let writable: Vec<_> = writable.into_iter().map(PathBuf::from).collect();
    let auditor = audit::Auditor::new(writable.clone());
    let executor = process::Executor::new()?;
    let mut channel = protocol::Channel::from_standard_streams()?;
    let mut stage = stage::Stage::new(writable);
    let mut blobs = Blobs::new();
    while let Some((request, body)) = channel.receive()? {
        match request {
            Request::Put { blob } => {
                blobs.insert(blob, body);
            }
            Request::Forget { blobs: names } => names.iter().for_each(|name| drop(blobs.remove(name))),
            Request::Run(job) => {
                stage.set(&job.files, &blobs)?;
                let audit = auditor.as_ref().filter(|_| job.audit).map(|auditor| auditor.begin(&job.files, &blobs));
                let (mut outcome, parts) = run(&job, &body, &blobs, &executor, own_ipc.as_ref(), audit)?;
                outcome.peak_at_memory_kill = memory.as_mut().and_then(memory::MemoryWatch::peak_if_killed);
                channel.send(&outcome, &parts)?;
            }
            Request::RunAgent(job) => {
                let (mut outcome, output) = agent::run(&job, &body, &mut stage, &mut blobs, &executor, &mut channel)?;
                own_ipc.iter().for_each(ipc::Ipc::remove_all);
                outcome.peak_at_memory_kill = memory.as_mut().and_then(memory::MemoryWatch::peak_if_killed);
                agent::answer(&job, outcome, output, &mut channel)?;
            }
            // It was on its way when its agent ended.
            Request::Control(_) => {}
        }
    }
    Ok(())
}

fn run(
    job: &Job,
    stdin: &[u8],
    blobs: &Blobs,
    executor: &process::Executor,
    own_ipc: Option<&ipc::Ipc>,
    mut audit: Option<audit::Audit>,
) -> io::Result<(Outcome, Vec<Vec<u8>>)> {
    // A vector's files may be more than the disk holds, which is no reason to end the box.
    if let Some(Err(error)) = job.tree.as_ref().map(|tree| tree::place(tree, blobs)) {
        let ending = Ending { start_error: Some(format!("its files cannot be placed: {error}")), ..Ending::default() };
        return Ok((Outcome { ending, ..Outcome::default() }, Vec::new()));
    }
    if job.tree.is_none() {
        fs::create_dir_all(&job.cwd)?;
    }
    let release_ipc = || own_ipc.map(ipc::Ipc::remove_all);

    let mut cwd = job.cwd.clone();
    if let Some(setup) = &job.setup {
        let ran = executor.run(&setup.command, &cwd, &[], job, None)?;
        if ran.ending.code != Some(0) {
            release_ipc();
            let outcome = Outcome { ending: ran.ending, setup_failed: true, ..Outcome::default() };
            return Ok((outcome, vec![ran.stdout, ran.stderr]));
        }
        let chosen = fs::read_to_string(&setup.cwd_file).unwrap_or_default();
        if !chosen.trim().is_empty() {
            cwd.push(chosen.trim());
        }
    }

    let watch = job.watch.as_deref().map(|top| watch::Watch::begin(top, job.tree.as_ref(), blobs));
    let ran = executor.run(&job.command, &cwd, stdin, job, audit.as_mut())?;
    // At once: they may hold all the memory that there is.
    release_ipc();
    let watch::Watched { before, after, written } =
        watch.map(|watch| watch.finish(job.output_limit)).unwrap_or_default();
    let (written, new_contents): (Vec<_>, Vec<_>) = written.into_iter().unzip();
    let (collected, contents): (Vec<_>, Vec<_>) = job.collect.iter().flat_map(|path| folders::read_all(path)).unzip();
    let acts = audit.map(audit::Audit::finish);
    let outcome = Outcome { ending: ran.ending, collected, written, before, after, acts, ..Outcome::default() };
    Ok((outcome, [ran.stdout, ran.stderr].into_iter().chain(contents).chain(new_contents).collect()))
}
