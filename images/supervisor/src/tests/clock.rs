use crate::clock::Clock;
use std::{
    process,
    time::{Duration, Instant},
};

const HOUR: Duration = Duration::from_secs(3600);

/// Every thread waits a little for a processor when it starts, so this process has waited.
fn own_pid() -> libc::pid_t {
    process::id() as libc::pid_t
}

#[test]
fn the_limit_counts_from_the_start() {
    let before = Instant::now();
    let clock = Clock::start(HOUR);
    assert!((before + HOUR..=Instant::now() + HOUR).contains(&clock.earliest_deadline()));
}

#[test]
fn a_process_that_is_gone_gets_no_more_time() {
    let clock = Clock::start(HOUR);
    assert_eq!(clock.deadline(libc::pid_t::MAX), clock.earliest_deadline());
}

#[test]
fn waiting_for_a_processor_moves_the_deadline() {
    let clock = Clock::start(HOUR);
    let extra = clock.deadline(own_pid()) - clock.earliest_deadline();
    assert!(Duration::ZERO < extra && extra < HOUR, "{extra:?}");
}

#[test]
fn a_limit_stretches_to_four_times_its_length_and_no_further() {
    let limit = Duration::from_nanos(1);
    let clock = Clock::start(limit);
    assert_eq!(clock.deadline(own_pid()), clock.earliest_deadline() + 3 * limit);
}
