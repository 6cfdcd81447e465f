// SPDX-License-Identifier: GPL-2.0

//! One boot of one guest.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{bail, ensure, Context, Result};
use proto::time::{Nanos, SECOND};

use super::cards::{self, Cards};
use super::image::Image;
use super::programs::find;
use super::watchdog::Meter;
use super::{log, Arch, Flavour, Kernel};
use crate::channel::{end_marker, Job, Message, JOB_PATH, SHARE_TAG};

const LOOK_EVERY: Duration = Duration::from_millis(100);
/// What booting may cost the host, the debug kernel's included.
const BOOT_PATIENCE: Duration = Duration::from_secs(300);

/// How the guest's time passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clock {
    /// One instruction is one nanosecond and idle time is skipped, whatever the host is doing.
    Deterministic,
    /// The host's clock, with each virtual CPU on a thread of its own. Timers may be very late.
    Parallel,
}

/// A program to run in the guest.
#[derive(Clone, Debug)]
pub struct Step {
    pub command: Vec<String>,
    /// The guest time after which it counts as hung.
    pub limit: Nanos,
    /// Where on the host to put the files that it leaves in `/out`.
    pub out: Option<PathBuf>,
}

/// How a step ended.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The program's exit status, if it got that far.
    pub status: Option<u8>,
    /// Its standard output and error, as they came.
    pub output: String,
    /// The kernel's log meanwhile. The first step's includes the boot.
    pub log: String,
    /// What went wrong with the guest itself: a warning, a panic, a hang or a failed clean-up.
    pub fault: Option<String>,
    /// The host's processor time that it took. The first step's includes the boot.
    pub cost: Duration,
}

/// Something that has just happened in the guest.
pub enum Event<'a> {
    Stdout(&'a [u8]),
    Stderr(&'a [u8]),
    /// The step with this index has ended.
    Ended(usize, &'a Outcome),
}

/// A guest, before it boots. Its network cards, if it has any, lead only to each other.
#[derive(Clone, Debug)]
pub struct Machine {
    pub kernel: Kernel,
    pub clock: Clock,
    pub cpus: u32,

    pub memory_mb: u64,
    pub cards: Cards,
    /// Further words for the kernel's command line.
    pub boot_options: String,
    /// Whether new interfaces have IPv6, and so send frames that nobody asked for.
    pub ipv6: bool,
    /// Further programs, by name or path. They and their libraries are copied in.
    pub programs: Vec<String>,
    /// Files or folders of the host, each with its absolute path in the guest.
    pub files: Vec<(PathBuf, PathBuf)>,
    /// The seed of all randomness in the guest.
    pub seed: u64,
    /// The processor time that QEMU may use without a sign of life from the guest.
    pub patience: Duration,
}

impl Machine {
    pub fn new(kernel: Kernel) -> Self {
        let small = matches!(kernel.flavour, Flavour::Lab | Flavour::RtCfi);
        Self {
            clock: Clock::Deterministic,
            cpus: 1 + u32::from(kernel.flavour == Flavour::Debug),
            memory_mb: if small { 768 } else { 1536 },

            cards: Cards::default(),
            boot_options: String::new(),
            ipv6: false,
            programs: Vec::new(),
            files: Vec::new(),
            seed: std::env::var("MWLB_SEED").map_or(1, |seed| seed.parse().unwrap_or(1)),
            patience: Duration::from_secs(if small { 90 } else { 300 }),
            kernel,
        }
    }

    /// Boots, and runs `steps` in turn until one ends with a fault. Returns an outcome for each
    /// that began, which is one at least.
    pub fn run(&self, steps: &[Step], mut on: impl FnMut(Event)) -> Result<Vec<Outcome>> {
        let scratch = tempfile::Builder::new().prefix("mwlb-lab-").tempdir()?;
        let dir = scratch.path();
        let commands = steps.iter().map(|step| step.command.clone()).collect();
        let mut qemu = self.qemu(dir, commands, false)?;
        qemu.stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(File::create(dir.join("qemu.log"))?);
        let mut watch = Watch::start(qemu, dir, self.patience)?;

        let mut outcomes = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let outcome = watch.follow(index, step, &mut on)?;
            let files = dir.join("share").join(index.to_string());
            if let (Some(out), true) = (&step.out, files.exists()) {
                fs::create_dir_all(out)?;
                let copied = Command::new("cp")
                    .arg("-r")
                    .args([&files.join("."), out])
                    .status()?;
                ensure!(copied.success(), "cannot write to {}", out.display());
            }
            on(Event::Ended(index, &outcome));
            let broken = outcome.fault.is_some();
            outcomes.push(outcome);
            if broken {
                break;
            }
        }
        Ok(outcomes)
    }

    /// Boots, and gives this terminal to `command` until it ends.
    pub fn interact(&self, command: Vec<String>) -> Result<()> {
        let scratch = tempfile::Builder::new().prefix("mwlb-lab-").tempdir()?;
        let status = self.qemu(scratch.path(), vec![command], true)?.status()?;
        ensure!(status.success(), "QEMU failed: {status}");
        Ok(())
    }

    /// Fills `dir` with what the guest needs, and returns the command that boots it from there.
    fn qemu(&self, dir: &Path, steps: Vec<Vec<String>>, interactive: bool) -> Result<Command> {
        ensure!(
            self.kernel.arch == Arch::Amd64 || self.cards.kind == scenario::Card::Veth,
            "only the kernel for amd64 has drivers for emulated cards"
        );
        let board = self.kernel.arch.board();
        fs::create_dir(dir.join("share"))?;
        let mut image = Image::create(&dir.join("initrd"), &self.kernel, &dir.join("modules"))?;
        for program in &self.programs {
            image.program(program)?;
        }
        for (source, target) in &self.files {
            image.copy(source, target)?;
        }
        let job = Job {
            steps,
            interactive,
            flavour: self.kernel.flavour.name().into(),
            card: self.cards.kind,
            channel: board.channel.into(),
        };
        image.file("/usr/bin/cards", 0o755, cards::COMMAND.as_bytes())?;
        image.file(JOB_PATH, 0o644, &serde_json::to_vec(&job)?)?;
        image.finish()?;

        let mut append = format!(
            "{} panic=-1 oops=panic panic_on_warn=1 printk.devkmsg=on nokaslr mitigations=off \
             log_buf_len=1M cryptomgr.notests ifb.numifbs=0",
            board.boot_options
        );
        append += if interactive { " quiet" } else { " loglevel=7" };
        append = format!("{append} {}", self.boot_options);
        // ACPI works out a card's interrupt line in an interpreted loop, which takes this kernel half
        // a minute for each card. The cards signal by message, and need no line.
        if self.kernel.flavour == Flavour::Debug {
            append += " pci=noacpi";
        }
        if !self.ipv6 {
            append += " ipv6.disable_ipv6=1";
        }
        let timing = match self.clock {
            // Someone at a keyboard needs idle time to pass at their own pace.
            Clock::Deterministic if interactive => "-accel tcg -icount shift=0,sleep=on",
            Clock::Deterministic => "-accel tcg -icount shift=0,sleep=off",
            Clock::Parallel => {
                // On the host's clock, a busy host looks like a stalled CPU.
                append += " rcupdate.rcu_cpu_stall_suppress=1 nosoftlockup";
                "-accel tcg,thread=multi"
            }
        };
        let console = if interactive {
            "-chardev stdio,id=console,signal=off"
        } else {
            "-chardev file,id=console,path=console"
        };
        let options = format!(
            "-nodefaults -no-user-config -nic none -display none -no-reboot {timing} \
             -smp {} -m {} -seed {} -rtc base=2025-01-01,clock=vm \
             {console} -serial chardev:console -chardev file,id=channel,path=channel {} \
             -initrd initrd -virtfs local,path=share,mount_tag={SHARE_TAG},security_model=none {}",
            self.cpus,
            self.memory_mb,
            self.seed,
            board.options,
            self.cards.options()
        );
        // However this process ends, its guest ends with it.
        let mut qemu = Command::new(find("setpriv")?);
        qemu.args(["--pdeathsig", "KILL"])
            .arg(find(board.qemu)?)
            .args(options.split_whitespace())
            .args(["-append", &append, "-kernel"])
            .arg(std::path::absolute(&self.kernel.image)?)
            .current_dir(dir);
        Ok(qemu)
    }
}

/// A running guest, which is ended when this is dropped.
struct Watch<'a> {
    qemu: Child,
    dir: &'a Path,
    meter: Meter,
    patience: Duration,
    channel: File,
    unread: Vec<u8>,
    /// The meter's reading by which the guest must have said something more.
    due: Duration,
    /// How much of the console belongs to earlier steps.
    log_taken: usize,
}

impl<'a> Watch<'a> {
    fn start(mut command: Command, dir: &'a Path, patience: Duration) -> Result<Self> {
        File::create(dir.join("channel"))?;
        let channel = File::open(dir.join("channel"))?;
        let qemu = command.spawn().context("cannot start QEMU")?;
        Ok(Self {
            meter: Meter::new(qemu.id()),
            qemu,
            dir,
            patience,
            channel,
            unread: Vec::new(),
            due: BOOT_PATIENCE,
            log_taken: 0,
        })
    }

    /// Waits for the next message. The inner error says why none will come.
    fn next(&mut self) -> Result<Result<Message, String>> {
        let mut heard = false;
        loop {
            let mut rest = &self.unread[..];
            if let Some(message) = Message::decode(&mut rest) {
                self.unread.drain(..self.unread.len() - rest.len());
                if heard {
                    self.due = self.meter.read() + self.patience;
                }
                return Ok(Ok(message));
            }
            let ended = self.qemu.try_wait()?;
            let used = self.meter.read();
            heard = (&self.channel).take(4096).read_to_end(&mut self.unread)? > 0;
            match ended {
                _ if heard => {}
                Some(status) if status.success() => return Ok(Err("the guest stopped".into())),
                Some(status) => {
                    let said = fs::read_to_string(self.dir.join("qemu.log"))?;
                    bail!("QEMU failed ({status}): {}", said.trim());
                }
                None if used > self.due => {
                    return Ok(Err("the guest hangs: it gives no sign of life".into()))
                }
                None => std::thread::sleep(LOOK_EVERY),
            }
        }
    }

    /// Follows one step to its end.
    fn follow(&mut self, index: usize, step: &Step, on: &mut impl FnMut(Event)) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        let mut output = Vec::new();
        let mut deadline = None;
        let before = self.meter.busy();
        let trouble = loop {
            match self.next()? {
                Ok(Message::Begin(now)) => deadline = Some(now.saturating_add(step.limit)),
                Ok(Message::Tick(now)) if deadline.is_some_and(|deadline| now > deadline) => {
                    break Some(format!(
                        "the guest hangs: not done after {} s of its time",
                        step.limit / SECOND
                    ));
                }
                Ok(Message::Tick(_)) => {}
                Ok(Message::Stdout(bytes)) => {
                    on(Event::Stdout(&bytes));
                    output.extend(bytes);
                }
                Ok(Message::Stderr(bytes)) => {
                    on(Event::Stderr(&bytes));
                    output.extend(bytes);
                }
                Ok(Message::Exit(status)) => outcome.status = Some(status),
                Ok(Message::Unclean(why)) => {
                    let why = String::from_utf8_lossy(&why);
                    outcome.fault = Some(format!("the clean-up failed: {why}"));
                }
                Ok(Message::Cleaned) => deadline = None,
                Ok(Message::Done) => break None,
                Err(why) => break Some(why),
            }
        };
        outcome.output = String::from_utf8_lossy(&output).into_owned();
        outcome.cost = self.meter.busy() - before;
        outcome.log = self.take_log(index)?;
        let reported =
            log::first_fault(&outcome.log).map(|line| format!("the kernel says: {line}"));
        outcome.fault = reported.or(trouble).or(outcome.fault);
        Ok(outcome)
    }

    fn take_log(&mut self, step: usize) -> Result<String> {
        let console = fs::read(self.dir.join("console"))?;
        let rest = &console[self.log_taken..];
        let marker = end_marker(step);
        let mut log = String::new();
        for line in rest.split_inclusive(|&byte| byte == b'\n') {
            self.log_taken += line.len();
            let line = String::from_utf8_lossy(line).replace('\r', "");
            if line.contains(&marker) {
                break;
            }
            log += &line;
        }
        Ok(log)
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
