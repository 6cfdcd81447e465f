// SPDX-License-Identifier: GPL-2.0

//! Process 1: prepares the guest, runs each step, and cleans up after it.

use std::fs::{self, File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use anyhow::{ensure, Context, Result};
use nix::mount::{mount, MsFlags};
use nix::sys::reboot::{reboot, RebootMode};
use nix::sys::signal::{kill, Signal};
use nix::sys::termios::{self, SetArg};
use nix::sys::wait::{wait, WaitStatus};
use nix::unistd::Pid;

use super::kernel::KMEMLEAK;
use super::netns::HAS_CARDS;
use super::{ms, now, run_first, secs, sleep, sleep_until, try_sh, try_write, OUT};
use crate::channel::{end_marker, Job, Message, JOB_PATH, SHARE_TAG};

/// Modules that a distribution's kernel doesn't load on demand.
const PRELOAD: &str =
    "modprobe -qa mpls_router mpls_gso pktgen virtio_pci virtio_net e1000e || true";

const BEFORE_STEP: &str = "dmesg -c >/dev/null";

/// Takes away whatever a step may have made. It fails if a device or a module won't go.
const CLEAN_UP: &str = r#"
echo >/sys/kernel/tracing/set_event || true
for view in /run/sysfs/*; do [ ! -d "$view" ] || umount "$view"; done
[ ! -e /run/has-cards ] || cards unplug
ip -all netns delete
for dev in /sys/class/net/*; do
	[ "${dev##*/}" = lo ] || [ ! -e "$dev" ] || ip link delete dev "${dev##*/}" || [ ! -e "$dev" ]
done
echo 0 >/proc/sys/net/mpls/platform_labels || true
echo 0 >/proc/sys/net/ipv4/ip_forward
for module in lb_monitor mpls_repair mpls_tp pt_sim epi_drv; do
	[ ! -d /sys/module/$module ] || rmmod $module || { sleep 2; rmmod $module; }
done
sleep 0.2
rm -rf /run/sysfs /run/mwlb /etc/mwlb /var/lib/mwlb
"#;

/// In a guest's process 1, does the guest's whole work and never returns. Elsewhere, nothing.
pub fn boot_if_init() {
    if std::process::id() != 1 || !Path::new(JOB_PATH).exists() {
        return;
    }
    if let Err(error) = serve() {
        eprintln!("lab: {error:#}");
        sleep(ms(100));
    }
    // QEMU is told to end instead of rebooting.
    let _ = reboot(RebootMode::RB_AUTOBOOT);
    std::process::exit(1);
}

/// The serial port to the host.
#[derive(Clone)]
struct Channel(Arc<Mutex<File>>);

impl Channel {
    fn open(device: &str) -> Result<Self> {
        let port = OpenOptions::new()
            .write(true)
            .custom_flags(libc::O_NOCTTY)
            .open(device)?;
        let mut settings = termios::tcgetattr(&port)?;
        termios::cfmakeraw(&mut settings);
        termios::tcsetattr(&port, SetArg::TCSANOW, &settings)?;
        Ok(Self(Arc::new(Mutex::new(port))))
    }

    fn send(&self, message: Message) {
        let mut port = self.0.lock().expect("the serial port");
        port.write_all(&message.encode()).expect("a serial port");
    }

    /// Passes on what comes from `pipe` until it is closed.
    fn relay(
        &self,
        mut pipe: impl Read + Send + 'static,
        wrap: fn(Vec<u8>) -> Message,
    ) -> JoinHandle<()> {
        let channel = self.clone();
        thread::spawn(move || {
            let mut buffer = [0; 1024];
            while let Ok(length @ 1..) = pipe.read(&mut buffer) {
                channel.send(wrap(buffer[..length].to_vec()));
            }
        })
    }
}

fn serve() -> Result<()> {
    let job: Job = serde_json::from_slice(&fs::read(JOB_PATH)?)?;
    std::env::set_var("PATH", "/usr/bin:/bin");
    std::env::set_var("HOME", "/root");
    std::env::set_var("MWLB_KERNEL", &job.flavour);
    prepare(&job)?;
    if job.interactive {
        Command::new("setsid")
            .arg("cttyhack")
            .args(job.steps.concat())
            .current_dir("/root")
            .status()?;
        return Ok(());
    }

    let channel = Channel::open(&job.channel)?;
    let heart = channel.clone();
    thread::spawn(move || {
        run_first(99);
        loop {
            heart.send(Message::Tick(now()));
            sleep(ms(500));
        }
    });
    for (index, command) in job.steps.iter().enumerate() {
        script(BEFORE_STEP)?;
        channel.send(Message::Begin(now()));
        run(command, &channel)?;
        let cleaned = script(CLEAN_UP).and_then(|()| script("rm -rf /tmp/*"));
        if let Err(error) = &cleaned {
            channel.send(Message::Unclean(error.to_string().into_bytes()));
        }
        channel.send(Message::Cleaned);
        hand_back(index)?;
        fs::write("/dev/kmsg", format!("<2>{}\n", end_marker(index)))?;
        sleep(ms(10));
        channel.send(Message::Done);
        if cleaned.is_err() {
            break;
        }
    }
    termios::tcdrain(&*channel.0.lock().expect("the serial port"))?;
    Ok(())
}

fn prepare(job: &Job) -> Result<()> {
    for (kind, place) in [
        ("proc", "/proc"),
        ("sysfs", "/sys"),
        ("devtmpfs", "/dev"),
        ("tmpfs", "/run"),
        ("tmpfs", "/tmp"),
        ("ramfs", OUT),
        ("debugfs", "/sys/kernel/debug"),
        ("tracefs", "/sys/kernel/tracing"),
    ] {
        fs::create_dir_all(place)?;
        mount(
            Some(kind),
            place,
            Some(kind),
            MsFlags::empty(),
            None::<&str>,
        )
        .with_context(|| format!("cannot mount {place}"))?;
    }
    std::os::unix::fs::symlink("/proc/self/fd", "/dev/fd")?;
    for (fd, name) in ["stdin", "stdout", "stderr"].iter().enumerate() {
        std::os::unix::fs::symlink(format!("/proc/self/fd/{fd}"), format!("/dev/{name}"))?;
    }
    script("ip link set lo up; hostname lab")?;
    if job.flavour == "stock" {
        script(PRELOAD)?;
    }
    if job.card != scenario::Card::Veth {
        // That qdisc is the default of systemd, and so of most distributions.
        script(&format!(
            "cards unplug; echo fq_codel >/proc/sys/net/core/default_qdisc; touch {HAS_CARDS}"
        ))?;
    }
    if Path::new(KMEMLEAK).exists() {
        // Scans are asked for, so that none falls into a measurement.
        try_write(KMEMLEAK, "scan=off")?;
    }
    if !job.interactive {
        // By then the kernel has settled on its clock source, and timers have high resolution.
        sleep_until(secs(3).max(now() + secs(2)));
    }
    Ok(())
}

fn script(text: &str) -> Result<()> {
    let ran = try_sh(text);
    ensure!(ran.ok(), "{}", ran.stderr.trim());
    Ok(())
}

/// Runs one step, and then ends every process that it left.
fn run(command: &[String], channel: &Channel) -> Result<()> {
    let (program, arguments) = command.split_first().context("an empty command")?;
    let mut child = Command::new(program)
        .args(arguments)
        .current_dir("/root")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot run {program}"))?;
    let relays = [
        channel.relay(child.stdout.take().context("no pipe")?, Message::Stdout),
        channel.relay(child.stderr.take().context("no pipe")?, Message::Stderr),
    ];
    // Orphans are ours to reap as well.
    let step = Pid::from_raw(child.id() as i32);
    let status = loop {
        match wait()? {
            WaitStatus::Exited(pid, status) if pid == step => break status as u8,
            WaitStatus::Signaled(pid, signal, _) if pid == step => break 128 + signal as u8,
            _ => {}
        }
    };
    // This is the guest's process 1, so "all" means all of the guest's. There may be none.
    let _ = kill(Pid::from_raw(-1), Signal::SIGKILL);
    while wait().is_ok() {}
    for relay in relays {
        let _ = relay.join();
    }
    channel.send(Message::Exit(status));
    Ok(())
}

/// Moves the step's files to the host. Only here does the guest wait for the host.
fn hand_back(step: usize) -> Result<()> {
    if fs::read_dir(OUT)?.next().is_none() {
        return Ok(());
    }
    script(&format!(
        "modprobe -qa virtio_pci 9pnet_virtio 9p || true
         mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 {SHARE_TAG} /mnt
         cp -r {OUT} /mnt/{step}
         umount /mnt
         rm -rf {OUT}/* {OUT}/.[!.]*"
    ))
}
