//! Running a command takes a process of its own, as it reaps every child: those tests are in ../../tests/jobs.rs.

mod checkpoint;
mod clock;
mod folders;
mod scratch;
mod stage;
mod tree;
