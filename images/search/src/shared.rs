//! The memory that a traced program writes to. runtime/shared.h has the same layout.

use crate::input::Input;
use std::{
    fs::File,
    io, iter,
    os::{
        fd::{AsRawFd, FromRawFd},
        unix::ffi::OsStrExt,
    },
    path::Path,
    ptr,
};

pub const SHARED_DESCRIPTOR: libc::c_int = 198;
pub const EDGES: usize = (1 << 15) + (1 << 12);
pub const SITES: usize = 1 << 13;
/// The number of features that `Shared::values` tells apart.
pub const VALUES: usize = 1 << 16;
const MOST_OPENED: usize = 31;
const MOST_COMPARISONS: usize = 1 << 13;
const LONGEST_OPERAND: usize = 32;
const LONGEST_INPUT: usize = 1 << 20;

/// The bits of an outcome that say: one below, equal, one above.
const BOUNDARY_BITS: u32 = 3;
const VARIABLES_EQUAL: u8 = 8;
const VARIABLES_DIFFER: u8 = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Integers, of which the right one is a constant.
    Constant,
    Variables,
    Floats,
    Bytes,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Comparison {
    pub site: u16,
    kind: u8,
    lengths: [u8; 2],
    operands: [[u8; LONGEST_OPERAND]; 2],
}

impl Comparison {
    pub fn kind(&self) -> Kind {
        [Kind::Constant, Kind::Variables, Kind::Floats, Kind::Bytes][usize::from(self.kind % 4)]
    }

    /// Numbers are little-endian.
    pub fn operands(&self) -> [&[u8]; 2] {
        [0, 1].map(|side| &self.operands[side][..usize::from(self.lengths[side]).min(LONGEST_OPERAND)])
    }
}

#[repr(C)]
pub struct Shared {
    pub steps: u64,
    step_limit: u64,
    logging: u32,
    comparison_count: u32,
    argument_count: u32,
    variable_count: u32,
    stdin_length: u32,
    stdin_unread: u32,
    pub cpu_millis: u32,
    /// The process group of a forked run.
    pub child: i32,
    changed_files: u32,
    opened_count: u32,
    opened: [u64; MOST_OPENED],
    edges: [u8; EDGES],
    outcomes: [u8; SITES],
    values: [u8; VALUES / 8],
    comparisons: [Comparison; MOST_COMPARISONS],
    input: [u8; LONGEST_INPUT],
}

impl Shared {
    /// Every command started from now on inherits the memory. It lasts as long as this process.
    pub fn create() -> io::Result<&'static mut Shared> {
        let file = memory_file(0)?;
        file.set_len(size_of::<Shared>() as u64)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the file is as long as the mapping.
        let memory =
            unsafe { libc::mmap(ptr::null_mut(), size_of::<Shared>(), access, libc::MAP_SHARED, file.as_raw_fd(), 0) };
        if memory == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: nothing else here uses so high a descriptor.
        if unsafe { libc::dup2(file.as_raw_fd(), SHARED_DESCRIPTOR) } < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: any bytes are a `Shared`, and we look at them only while no traced program runs.
        Ok(unsafe { &mut *memory.cast() })
    }

    pub fn reset(&mut self, step_limit: u64, logging: bool) {
        let was_traced = self.steps > 0;
        (self.steps, self.step_limit) = (0, step_limit);
        (self.logging, self.comparison_count) = (logging.into(), 0);
        (self.changed_files, self.opened_count, self.stdin_unread) = (1, 0, 0);
        if was_traced {
            self.edges.fill(0);
            self.outcomes.fill(0);
            self.values.fill(0);
        }
    }

    /// For a run that has not told all that it did.
    pub fn forget_files(&mut self) {
        self.changed_files = 1;
    }

    /// The inodes of the files that the run opened, if it is known to have changed none.
    pub fn only_read(&self) -> Option<&[u64]> {
        self.opened.get(..self.opened_count as usize).filter(|_| self.changed_files == 0)
    }

    /// A number below `VALUES` for each site and each small index that it held against a constant bound. That is how
    /// the entry that is taken from a table shows in Rust.
    pub fn values(&self) -> impl Iterator<Item = u32> {
        nonzero(&self.values)
            .flat_map(|(at, bits)| (0..8).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| at as u32 * 8 + bit))
    }

    /// The input must fit.
    pub fn put(&mut self, input: &Input, cwd: &Path) {
        self.argument_count = input.arguments.len() as u32;
        self.variable_count = input.variables.len() as u32;
        self.stdin_length = input.stdin.len() as u32;
        let mut at = 0;
        for part in [cwd.as_os_str().as_bytes()].into_iter().chain(parts(input)) {
            self.input[at..at + part.len()].copy_from_slice(part);
            self.input[at + part.len()] = 0;
            at += part.len() + 1;
        }
    }

    pub fn read_stdin(&self) -> bool {
        self.stdin_unread < self.stdin_length
    }

    /// Each edge that was taken, and how often.
    pub fn edges(&self) -> impl Iterator<Item = (usize, u8)> {
        nonzero(&self.edges)
    }

    /// A number for each site and each of one below, equal and one above that its comparison met.
    pub fn boundaries(&self) -> impl Iterator<Item = u32> {
        nonzero(&self.outcomes).flat_map(|(site, outcome)| {
            (0..BOUNDARY_BITS).filter(move |bit| outcome >> bit & 1 == 1).map(move |bit| site as u32 * 4 + bit)
        })
    }

    /// The sites at which two variables were compared and always equal, as a checksum and its stored copy are.
    pub fn agreements(&self) -> Vec<u16> {
        let agreed = |outcome| outcome & (VARIABLES_EQUAL | VARIABLES_DIFFER) == VARIABLES_EQUAL;
        nonzero(&self.outcomes).filter(|&(_, outcome)| agreed(outcome)).map(|(site, _)| site as u16).collect()
    }

    pub fn disagreed_at(&self, site: u16) -> bool {
        self.outcomes[usize::from(site)] & VARIABLES_DIFFER != 0
    }

    pub fn comparisons(&self) -> &[Comparison] {
        &self.comparisons[..MOST_COMPARISONS.min(self.comparison_count as usize)]
    }
}

fn parts(input: &Input) -> impl Iterator<Item = &[u8]> {
    let words = input.arguments.iter().chain(&input.variables).map(Vec::as_slice);
    [input.called_as.as_bytes()].into_iter().chain(words).chain([&*input.stdin])
}

/// It leaves room for the path of the working folder.
pub fn fits(input: &Input) -> bool {
    parts(input).map(|part| part.len() + 1).sum::<usize>() + input.cwd.as_os_str().len() + 4096 <= LONGEST_INPUT
}

/// Most of a map is zero, so it is taken in strides.
fn nonzero(map: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let mut strides = map.as_chunks().0.iter().enumerate();
    let (mut start, mut bits) = (0, 0u64);
    iter::from_fn(move || {
        while bits == 0 {
            let (index, stride) = strides.next()?;
            (start, bits) = (index * 64, nonzero_bits(stride));
        }
        let at = start + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some((at, map[at]))
    })
}

#[cfg(target_arch = "x86_64")]
fn nonzero_bits(stride: &[u8; 64]) -> u64 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_setzero_si128};
    // SAFETY: every such processor has these instructions, and they read sixteen bytes.
    let zeros = |part: &[u8; 16]| unsafe {
        _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128(part.as_ptr().cast()), _mm_setzero_si128()))
    };
    !stride.as_chunks().0.iter().rev().fold(0, |bits, part| bits << 16 | zeros(part) as u64)
}

#[cfg(not(target_arch = "x86_64"))]
fn nonzero_bits(stride: &[u8; 64]) -> u64 {
    if *stride == [0; 64] { 0 } else { stride.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte != 0)) }
}

pub fn memory_file(status_flags: libc::c_int) -> io::Result<File> {
    // SAFETY: the name is a C string, and the new descriptor has no other owner.
    unsafe {
        let descriptor = libc::memfd_create(c"search".as_ptr(), libc::MFD_CLOEXEC);
        if descriptor < 0 || libc::fcntl(descriptor, libc::F_SETFL, status_flags) < 0 {
            return Err(io::Error::last_os_error());
        }
        Ok(File::from_raw_fd(descriptor))
    }
}
