//! The real binary and a real shell, against scripted answers on the loopback.

mod commands;
mod history;
mod summaries;
mod support;
