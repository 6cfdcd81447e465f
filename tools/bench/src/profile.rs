// SPDX-License-Identifier: GPL-2.0

//! Where in the kernel a cost is spent, by sampling on a timer.
//!
//! Time with interrupts off is charged to the function that turns them on again.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{FromRawFd, OwnedFd};

use lab::guest::read;
use nix::sys::mman::{mmap, munmap, MapFlags, ProtFlags};

const PERIOD_NS: u64 = 12_007;
const PAGE: usize = 4096;
const RING_BYTES: usize = 1024 * PAGE;

/// The work spent in each function.
pub struct Profile(HashMap<String, f64>);

/// Starts to sample the kernel's instruction pointer on this CPU.
fn open_sampler() -> io::Result<OwnedFd> {
    const SOFTWARE: u64 = 1;
    const CPU_CLOCK: u64 = 0;
    const SAMPLE_IP: u64 = 1;
    const EXCLUDE_USER: u64 = 1 << 4;
    // The first version of `struct perf_event_attr`, whose first word holds its type and size.
    let attr = [
        SOFTWARE | 64 << 32,
        CPU_CLOCK,
        PERIOD_NS,
        SAMPLE_IP,
        0,
        EXCLUDE_USER,
        0,
        0,
    ];
    let cpu = nix::sched::sched_getcpu()?;
    // SAFETY: the call reads the 64 bytes of `attr`, and returns a new descriptor or -1.
    unsafe {
        match libc::syscall(libc::SYS_perf_event_open, attr.as_ptr(), -1, cpu, -1, 0) {
            -1 => Err(io::Error::last_os_error()),
            fd => Ok(OwnedFd::from_raw_fd(fd as i32)),
        }
    }
}

/// The addresses sampled during `work`. Those that the ring has no room for are lost.
fn sample(work: impl FnOnce()) -> io::Result<Vec<u64>> {
    const DATA_HEAD: usize = 1024 / 8;
    const RECORD_SAMPLE: u32 = 9;
    let sampler = open_sampler()?;
    let len = NonZeroUsize::new(PAGE + RING_BYTES).expect("a size");
    let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
    // SAFETY: the kernel chooses the place, so nothing is replaced.
    let map = unsafe { mmap(None, len, access, MapFlags::MAP_SHARED, &sampler, 0) }?;
    work();
    // SAFETY: the head is in the first page. We never free room in the ring, so the words before
    // the head are final, and within the mapping. They are copied before that is removed.
    let words = unsafe {
        let first = map.cast::<u64>().as_ptr();
        let head = (first.add(DATA_HEAD).read_volatile() as usize).min(RING_BYTES);
        let words = std::slice::from_raw_parts(first.add(PAGE / 8), head / 8).to_vec();
        munmap(map, len.get())?;
        words
    };
    let (mut rest, mut addresses) = (&words[..], Vec::new());
    while let [header, address, ..] = *rest {
        if header as u32 == RECORD_SAMPLE {
            addresses.push(address);
        }
        rest = rest
            .get(((header >> 48) as usize / 8).max(1)..)
            .unwrap_or_default();
    }
    Ok(addresses)
}

impl Profile {
    /// Shares out `cost` as the samples during `work` fall.
    pub fn of(cost: f64, work: impl FnOnce()) -> Self {
        let addresses = sample(work).expect("the kernel's perf events");
        let listing = read("/proc/kallsyms");
        let symbols = BTreeMap::from_iter(listing.lines().filter_map(|line| {
            let mut words = line.split_whitespace();
            Some((u64::from_str_radix(words.next()?, 16).ok()?, words.nth(1)?))
        }));
        let mut shares = HashMap::<&str, f64>::new();
        for address in &addresses {
            let symbol = symbols.range(..=address).next_back().map_or("?", |it| it.1);
            *shares.entry(symbol).or_default() += cost / addresses.len() as f64;
        }
        let named = |(symbol, share)| (format!("{:#}", rustc_demangle::demangle(symbol)), share);
        Self(shares.into_iter().map(named).collect())
    }

    pub fn plus(self, other: &Self) -> Self {
        self.with(1.0, other)
    }

    pub fn less(self, other: &Self) -> Self {
        self.with(-1.0, other)
    }

    fn with(mut self, weight: f64, other: &Self) -> Self {
        for (name, share) in &other.0 {
            *self.0.entry(name.clone()).or_default() += weight * share;
        }
        self
    }
}

/// Prints the functions that take more than a three-hundredth.
pub fn print(title: &str, Profile(shares): &Profile) {
    let total: f64 = shares.values().sum();
    let mut shares = Vec::from_iter(shares.iter().filter(|it| *it.1 > total / 300.0));
    shares.sort_by(|a, b| b.1.total_cmp(a.1));
    eprintln!("{total:9.0}  {title}");
    for (name, share) in shares {
        eprintln!("{share:9.0}    {name:.110}");
    }
}
