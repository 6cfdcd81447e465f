// SPDX-License-Identifier: GPL-2.0

//! The command line. The comments here become `--help` and the man pages.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use proto::endpoint::config::FASTEST_MEASUREMENT_MS;
use proto::endpoint::status;
use text::units::{parse_rate, parse_time, KBIT, MILLISECOND, SECOND};

pub(super) const EXIT_STATUS: &str = "\
Exit status:
  0  Done
  1  It could not be done
  2  The command line or the file is wrong
  3  Done, and something needs a look
  4  The node is not configured";

/// Configure and watch microwave load balancing
///
/// When a microwave radio slows down, the balancer (lb_monitor) moves the LSPs that no longer fit
/// to their protection paths. mwlb sets up balancers, EPI devices and MPLS-TP end points from one
/// file, and shows what they do. It acts on its own network namespace. Reading needs no privilege;
/// changes need CAP_NET_ADMIN. With no command, it shows the status.
#[derive(Parser)]
#[command(name = "mwlb", version, after_help = EXIT_STATUS, max_term_width = 100)]
pub(super) struct Cli {
    /// Print JSON; a stream is one object a line
    #[arg(short, long, global = true, display_order = 90)]
    pub(super) json: bool,

    /// When to use colour; "auto" means on a terminal, unless NO_COLOR is set
    #[arg(
        long,
        alias = "colour",
        global = true,
        value_name = "WHEN",
        default_value = "auto",
        display_order = 91
    )]
    pub(super) color: When,

    #[command(subcommand)]
    pub(super) command: Option<Command>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum When {
    Auto,
    Always,
    Never,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Show the radios, the queues, the LSPs and the protection groups
    ///
    /// A load in brackets is remembered from before the LSP left. FOR is the time since the last
    /// change, and WHY its reason.
    #[command(alias = "show")]
    Status(Status),

    /// Show the status live, with graphs and the latest events
    ///
    /// Press q to leave. When the output is no terminal, one screen follows another.
    Watch(Watch),

    /// Print decisions and changes of state as they happen
    ///
    /// Times are UTC. A line that starts with "missed" stands where events were lost.
    #[command(alias = "monitor")]
    Events(Events),

    /// Tell what happened, from what the agent has recorded
    ///
    /// Prints the story by the local clock, and then how long each radio was degraded and each
    /// service away. A time is written as 03:00, 3am, "yesterday 22:00", "2025-06-03 14:00" or
    /// "2h ago". This needs no privilege, and works whether the agent runs or not.
    History(History),

    /// Print metrics in Prometheus's text format
    Metrics {
        /// Replace this file in one step, as node_exporter's textfile collector needs
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },

    /// Check the machine, and say how to mend what is wrong
    ///
    /// Looks at the kernel, the compiler, the modules and their signatures; then at the node's file,
    /// radios, LSPs, MTUs, qdisc trees and offloads. Changes nothing. Exits with 3 if it finds
    /// something to mend.
    Doctor(Doctor),

    /// Listen on a port, and print a node file for a first trial
    ///
    /// The file is set to observe only. Its comments give the services that leave the port, their
    /// loads and protocols, the radio's feed, and what cannot be gated and why. If the port has no
    /// balancer, one that only observes is attached meanwhile, which needs root. No qdisc is
    /// changed. Ctrl-C ends the listening early.
    Discover {
        /// The port towards the radio
        dev: String,
        /// How long to listen; the default outlasts the 10 s between OSPF's hellos
        #[arg(long = "for", value_name = "TIME", default_value = "15s", value_parser = interval)]
        span: u64,
    },

    /// Ask a radio for its rate once, and explain what was found
    ///
    /// Finds the radio's profile by probing, and lists the carriers that were counted. This needs
    /// no module and no root. Exits with 0 for a rate, 3 for a rate of zero, and 1 for none.
    Poll(Box<super::poll::Poll>),

    /// Make the node match a file
    ///
    /// Checks everything first, changes only what differs, and undoes its changes if one fails.
    /// What an earlier apply made and the file no longer has is removed. What was made by other
    /// means is changed if the file names it, and otherwise left alone.
    Apply(Apply),

    /// Put back what the applied file has on a port, whenever that port comes back
    ///
    /// A port that is removed and made again, as when its driver is reloaded, loses its balancer,
    /// its EPI device and its paths. This runs until it is stopped, and removes nothing. The
    /// package runs it as mwlb-keep.service.
    Keep,

    /// Poll the node's radios, and keep its history
    ///
    /// This runs in the foreground until it is stopped. The balancers decide without it, and a
    /// rate that it has given them lapses by itself. The package runs it as mwlb-agent.service.
    Agent {
        /// The node file
        #[arg(default_value = config::DEFAULT_PATH)]
        file: PathBuf,
    },

    /// Check a node file, without root and without looking at the node
    Check {
        /// The node file
        file: PathBuf,
    },

    /// Print a node file that applies to the present state
    Showconf,

    /// Remove what apply made; the modules stay loaded
    Down {
        /// Remove balancers, groups and EPI devices that were made by other means too
        #[arg(long)]
        all: bool,
        /// Print what would be removed, and remove nothing
        #[arg(short = 'n', long)]
        dry_run: bool,
    },

    /// Move an LSP off the radio link until "restore"
    Shed(Lsp),

    /// Open an LSP's gate, and hand it back to the policy
    Restore(Lsp),

    /// Move every LSP that is not pinned off the radio link, until "undrain"
    ///
    /// The drain outlasts a restart and a reboot.
    Drain {
        /// The balancer's device; needed if there are several
        dev: Option<String>,
        /// Wait this long for the LSPs to leave; exit with 3 if any is still there
        #[arg(short, long, value_name = "TIME", value_parser = time)]
        wait: Option<u64>,
    },

    /// End a drain
    Undrain {
        /// The balancer's device; needed if there are several
        dev: Option<String>,
    },

    /// Give the radio's rate by hand, as for a radio that is polled
    Rate {
        /// The balancer's device
        dev: String,
        /// A rate such as 70Mbit, or "auto" to go back to the radio's reports
        #[arg(value_parser = rate_or_auto)]
        rate: Given,
        /// Count the radio as silent if no new rate comes within this time
        #[arg(short, long, value_name = "TIME", value_parser = milliseconds)]
        timeout: Option<u32>,
    },

    /// Build or remove the qdisc tree alone, for a balancer that is run through sysfs
    #[command(subcommand)]
    Qdisc(Qdisc),

    /// Keep a group off its protection path, whatever fails
    Lockout(Group),

    /// Move a group to its protection path; under psc and y1720, even if that has failed
    Force(Group),

    /// Move a group to its protection path, until either path fails
    Manual {
        #[command(flatten)]
        groups: Group,
        /// The path to move to; "working" needs the protocol psc-aps or aps
        #[arg(long, value_name = "PATH", default_value = "protection")]
        to: Path,
    },

    /// Test a group's protection protocol without moving traffic, until "clear"
    ///
    /// The far end answers with a reverse request. This needs the protocol psc-aps or aps.
    Exercise(Group),

    /// Keep a group's state at this end, whatever fails, until "thaw"
    ///
    /// This needs the protocol psc-aps or aps.
    Freeze(Group),

    /// End a freeze
    Thaw(Group),

    /// Withdraw a group's lockout, forced switch, manual switch or exercise
    Clear(Group),

    /// End a group's wait-to-restore at this end now
    ExpireWtr(Group),

    /// Take a path's BFD session administratively down, or up again
    ///
    /// A path whose session is down in this way is not watched, and does not count as failed.
    Admin {
        /// The group's device
        group: String,
        /// Which of its LSPs
        path: Path,
        /// The session's new state
        state: AdminState,
    },

    /// Send LSP pings along one path of a group
    ///
    /// Under oam = "g8113" they are loopback messages.
    /// Exits with 0 if every ping was answered by the LSP's far end, 3 if some were, and 1 if none.
    Ping(Ping),

    /// Measure the loss and the delay of one path of a group
    ///
    /// Loss is that of the customer's own frames, in each direction, so a path without traffic has
    /// none. Exits with 0 if every query was answered and no frame was lost, 3 if not, and 1 if no
    /// query was answered.
    Measure(Measure),

    /// Take a path out of service at both ends, until "unlock"
    ///
    /// The traffic moves to the other path. The lock does not outlast the group's device.
    Lock {
        #[command(flatten)]
        lsp: GroupPath,
        /// Lock it even if the traffic has no other path to move to
        #[arg(long)]
        force: bool,
    },

    /// End a lock, and a loopback with it
    Unlock(GroupPath),

    /// Send back every frame that arrives on a locked path, or stop that
    Loopback {
        #[command(flatten)]
        lsp: GroupPath,
        /// The loopback's new state
        state: Switch,
    },

    /// Follow one path of a group hop by hop, and name the broken hop or the wrong label
    ///
    /// A transit node answers if it runs mpls_repair and knows the LSP's reverse direction. Exits with
    /// 0 if the trace reaches the LSP's far end, 3 if it finds a fault, and 1 if no node answers.
    Trace(Trace),

    /// At a transit node, return all of an LSP's frames on its reverse direction
    ///
    /// This stops the LSP's traffic, so lock the path at its end points first.
    TransitLoopback(TransitLoopback),

    /// Run a scenario through a model, with the policies side by side
    ///
    /// The balancer's own policies decide, over flows of fluid in place of frames. This needs no
    /// module and no privilege, and leaves the node alone. With --json it prints summary.json.
    Simulate {
        /// The scenario file
        scenario: PathBuf,
        /// Write report.html, summary.json, series.json, graph.svg and tables/*.csv to this folder
        #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        out: Option<PathBuf>,
    },

    /// Work out labels and bypasses from a graph, and write each node's file for local repair
    ///
    /// The graph is a scenario whose LSPs say how they are repaired. This needs no module and no
    /// privilege, and leaves the node alone.
    Routes {
        /// The scenario file
        graph: PathBuf,
        /// Write node-NAME.toml for each node to this folder
        #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        out: PathBuf,
    },

    /// Write the man pages to DIR/man and the shell completions to DIR/completions
    #[command(hide = true)]
    Generate {
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },
}

#[derive(Args, Default)]
pub(super) struct Status {
    /// Show only this device, group or LSP, in full
    pub(super) name: Option<String>,
    /// Add counters, the sessions' particulars, and every LSP that is not managed
    #[arg(short, long)]
    pub(super) verbose: bool,
    /// Print only what needs a look, and exit with 3 if anything does
    #[arg(long)]
    pub(super) check: bool,
}

#[derive(Args)]
pub(super) struct Watch {
    /// Show only this device, group or LSP
    pub(super) name: Option<String>,
    /// The time between readings
    #[arg(short, long, value_name = "TIME", default_value = "1s", value_parser = interval)]
    pub(super) interval: u64,
    /// Stop after this many readings
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub(super) count: Option<u64>,
}

#[derive(Args)]
pub(super) struct Events {
    /// Print only the events of this device, group or LSP
    pub(super) name: Option<String>,
    /// Stop after this many events
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub(super) count: Option<u64>,
    /// Stop after this time
    #[arg(short, long, value_name = "TIME", value_parser = time)]
    pub(super) duration: Option<u64>,
}

#[derive(Args)]
pub(super) struct History {
    /// Tell only of this device, service or group
    pub(super) name: Option<String>,
    /// Begin at this time; by default, a day before the end
    #[arg(short, long, value_name = "TIME", allow_hyphen_values = true)]
    pub(super) since: Option<String>,
    /// End at this time; by default, now
    #[arg(short, long, value_name = "TIME", allow_hyphen_values = true)]
    pub(super) until: Option<String>,
    /// Print only a radio's rates, as a trace that a scenario can name
    #[arg(long, conflicts_with = "out")]
    pub(super) trace: bool,
    /// Write report.html to this folder, and for each radio a trace and a scenario that replays it
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) out: Option<PathBuf>,
    /// Read this folder, or this copy of history.db, and not the node's own history
    #[arg(long, value_name = "PATH")]
    pub(super) from: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Doctor {
    /// The file that the node should match; /etc/mwlb/node.toml, if that exists
    #[arg(conflicts_with_all = ["kernel", "root"])]
    pub(super) file: Option<PathBuf>,
    /// Check this installed kernel and its modules, as before a reboot into it
    #[arg(short, long, value_name = "RELEASE")]
    pub(super) kernel: Option<String>,
    /// Check the system that is mounted at DIR; this runs its rustc
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) root: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Apply {
    /// The node file
    pub(super) file: PathBuf,
    /// Print the differences, and change nothing; this needs no root
    #[arg(short = 'n', long)]
    pub(super) dry_run: bool,
    /// With --dry-run, exit with 3 if there are differences
    #[arg(long, requires = "dry_run")]
    pub(super) exit_code: bool,
    /// Replace someone else's qdisc, if the balancer cannot use it
    #[arg(long)]
    pub(super) replace_qdisc: bool,
    /// Wait this long for devices that the file uses and that do not exist yet
    #[arg(short, long, value_name = "TIME", value_parser = time)]
    pub(super) wait: Option<u64>,
    /// If a module cannot be loaded, apply all that does not need it, and exit with 3
    #[arg(long)]
    pub(super) keep_forwarding: bool,
    /// Do not print the changes
    #[arg(short, long)]
    pub(super) quiet: bool,
}

#[derive(Args)]
pub(super) struct Lsp {
    /// The LSP's name
    pub(super) lsp: String,
    /// The balancer's device; needed if several have an LSP of that name
    #[arg(short, long)]
    pub(super) dev: Option<String>,
}

#[derive(Subcommand)]
pub(super) enum Qdisc {
    /// Build HTB 1:, class 1:1 and PRIO 11: with three bands
    Add {
        /// The port towards the radio
        dev: String,
        /// The radio's rate in clear weather, such as 140Mbit
        #[arg(value_parser = nominal_rate)]
        nominal_rate: u32,
        /// Replace someone else's qdisc
        #[arg(long)]
        replace_qdisc: bool,
    },
    /// Remove a tree that mwlb built
    Del {
        /// The port towards the radio
        dev: String,
    },
}

#[derive(Args)]
pub(super) struct Group {
    /// The groups' devices
    #[arg(required = true, value_name = "GROUP")]
    pub(super) groups: Vec<String>,
}

#[derive(Args)]
pub(super) struct Ping {
    /// The group's device
    pub(super) group: String,
    /// Which of its LSPs; the selected one if this is left out
    pub(super) path: Option<Path>,
    /// How many to send
    #[arg(short, long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) count: u32,
    /// The time between them
    #[arg(short, long, value_name = "TIME", default_value = "200ms", value_parser = interval)]
    pub(super) interval: u64,
    /// How long to wait for each reply
    #[arg(short = 'W', long, value_name = "TIME", default_value = "1s", value_parser = interval)]
    pub(super) timeout: u64,
}

#[derive(Args)]
pub(super) struct Trace {
    /// The group's device
    pub(super) group: String,
    /// Which of its LSPs; the selected one if this is left out
    pub(super) path: Option<Path>,
    /// Go no further than this many hops
    #[arg(short, long, value_name = "N", default_value = "255", value_parser = clap::value_parser!(u8).range(1..))]
    pub(super) max_hops: u8,
    /// Give up after this many silent hops in a row
    #[arg(short = 's', long, value_name = "N", default_value = "3", value_parser = clap::value_parser!(u8).range(1..))]
    pub(super) max_silent: u8,
    /// How many requests a hop may leave unanswered before it counts as silent
    #[arg(short, long, value_name = "N", default_value = "2", value_parser = clap::value_parser!(u8).range(1..))]
    pub(super) tries: u8,
    /// How long to wait for each reply
    #[arg(short = 'W', long, value_name = "TIME", default_value = "1s", value_parser = interval)]
    pub(super) timeout: u64,
}

#[derive(Args)]
pub(super) struct TransitLoopback {
    /// The LSP's name
    pub(super) lsp: String,
    /// Whether to begin the loopback or to end it
    pub(super) state: Switch,
    /// The incoming label of the direction to return; needed with "on" if there are two
    #[arg(short, long)]
    pub(super) label: Option<u32>,
    /// End the loopback by itself after this time
    #[arg(short, long, value_name = "TIME", default_value = "300s", value_parser = milliseconds)]
    pub(super) duration: u32,
}

#[derive(Args)]
pub(super) struct Measure {
    /// The group's device
    pub(super) group: String,
    /// Which of its LSPs; the selected one if this is left out
    pub(super) path: Option<Path>,
    /// How many intervals to measure
    #[arg(short, long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) count: u32,
    /// The length of each, which is 100ms or more
    #[arg(short, long, value_name = "TIME", default_value = "1s", value_parser = measuring_interval)]
    pub(super) interval: u64,
    /// How long to wait for each response
    #[arg(short = 'W', long, value_name = "TIME", default_value = "1s", value_parser = interval)]
    pub(super) timeout: u64,
}

#[derive(Args)]
pub(super) struct GroupPath {
    /// The group's device
    pub(super) group: String,
    /// Which of its LSPs
    pub(super) path: Path,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Path {
    Working,
    Protection,
}

impl From<Path> for status::Path {
    fn from(path: Path) -> Self {
        match path {
            Path::Working => Self::Working,
            Path::Protection => Self::Protection,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum AdminState {
    Down,
    Up,
}

/// A rate in kbit/s, or none for "auto".
#[derive(Clone, Copy)]
pub(super) struct Given(pub(super) Option<u32>);

/// On the command line a number alone is seconds, as for sleep and ping.
fn time(text: &str) -> Result<u64, String> {
    parse_time(text, Some(SECOND))
}

fn interval(text: &str) -> Result<u64, String> {
    let time = Some(time(text)?).filter(|&time| time >= MILLISECOND);
    time.ok_or_else(|| "expected 1ms or more".into())
}

fn measuring_interval(text: &str) -> Result<u64, String> {
    let least = u64::from(FASTEST_MEASUREMENT_MS) * MILLISECOND;
    let time = Some(time(text)?).filter(|&time| time >= least);
    time.ok_or_else(|| format!("expected {FASTEST_MEASUREMENT_MS}ms or more"))
}

fn milliseconds(text: &str) -> Result<u32, String> {
    u32::try_from(interval(text)? / MILLISECOND).map_err(|_| "expected 49 days or less".into())
}

fn kbit(text: &str) -> Result<u32, String> {
    match parse_rate(text, None)? {
        1..KBIT => Err("expected 0, or 1kbit or more".into()),
        rate => u32::try_from(rate / KBIT).map_err(|_| "expected 4294Gbit or less".into()),
    }
}

fn nominal_rate(text: &str) -> Result<u32, String> {
    Some(kbit(text)?)
        .filter(|&rate| rate > 0)
        .ok_or_else(|| "expected a rate above 0".into())
}

fn rate_or_auto(text: &str) -> Result<Given, String> {
    match text {
        "auto" => Ok(Given(None)),
        _ => kbit(text).map(Some).map(Given),
    }
}
