// SPDX-License-Identifier: GPL-2.0

//! What happens to the network during a run: rates, cuts and an operator's actions.

use std::io::Write;
use std::process::{Child, Command, Stdio};

use anyhow::{ensure, Context, Result};
use proto::time::{Nanos, MICROSECOND};
use scenario::{kbit, Action, Leg, Radio};

use super::exchange::INPUT;
use super::script::netem;
use super::topology::{Role, Topology};
use crate::guest::{run_first, run_process_first, sleep_until, Ns, OUT};

/// Ahead of the source.
const PRIORITY: i32 = 60;
/// As many of a timeline's lines as are sure to fit one write to sysfs.
const LINES_A_WRITE: usize = 100;

enum Happening<'a> {
    /// A command for the `tc` with this index.
    Line(usize, String),
    Action(&'a Action, Ns),
}

pub struct Schedule<'a> {
    /// Each radio, and its folder of knobs.
    radios: Vec<(Ns, String)>,
    /// A `tc` that waits in each line's namespace, since starting one takes milliseconds.
    lines: Vec<Child>,
    happenings: Vec<(Nanos, Happening<'a>)>,
}

impl<'a> Schedule<'a> {
    /// Loads the radios' timelines, which keep their own time once started.
    pub fn new(topology: &'a Topology) -> Result<Self> {
        let mut schedule = Self {
            radios: Vec::new(),
            lines: Vec::new(),
            happenings: Vec::new(),
        };
        for action in &topology.scenario.actions {
            let station = topology.find(&action.node).context("no such node")?;
            let happening = Happening::Action(action, Ns::existing(&station.namespace));
            schedule.happenings.push((action.at, happening));
        }
        for station in &topology.stations {
            let ns = Ns::existing(&station.namespace);
            match station.role {
                Role::Radio(radio) => schedule.add_radio(topology, radio, ns)?,
                Role::Line(link) => schedule.add_line(topology, link, &ns)?,
                Role::Node => {}
            }
        }
        schedule.happenings.sort_by_key(|happening| happening.0);
        Ok(schedule)
    }

    fn add_radio(&mut self, topology: &Topology, radio: Radio, ns: Ns) -> Result<()> {
        let [port, _] = topology.radio_ports(radio);
        let knobs = format!("/sys/class/net/{}/pt_sim", port.device());
        let line = |&(time, rate): &(Nanos, u64)| format!("{} {}", time / MICROSECOND, kbit(rate));
        for points in radio.rates().points().chunks(LINES_A_WRITE) {
            let lines: Vec<_> = points.iter().map(line).collect();
            ns.try_write(format!("{knobs}/timeline"), lines.join("\n"))
                .with_context(|| format!("the radio {} refuses its rates", ns.name()))?;
        }
        self.radios.push((ns, knobs));
        Ok(())
    }

    fn add_line(&mut self, topology: &Topology, link: usize, ns: &Ns) -> Result<()> {
        let scenario = topology.scenario;
        let legs = [0, 1].map(|direction| Leg { link, direction });
        if !legs.iter().any(|&leg| scenario.network.is_ever_cut(leg)) {
            return Ok(());
        }
        let mut command = Command::new("tc");
        let mut tc = ns.enter(|| command.args(["-batch", "-"]).stdin(Stdio::piped()).spawn())?;
        run_process_first(tc.id(), PRIORITY);
        for leg in legs {
            // The first command is slow, so let it be one that changes nothing.
            tell(&mut tc, &netem(topology, "change", leg, false))?;
            let cuts = scenario.network.cuts(&[leg]).into_iter();
            let edges = cuts.flat_map(|(from, to)| [(from, true), (to, false)]);
            for (time, cut) in edges.filter(|edge| edge.0 < scenario.duration) {
                let command = netem(topology, "change", leg, cut);
                self.happenings
                    .push((time, Happening::Line(self.lines.len(), command)));
            }
        }
        self.lines.push(tc);
        Ok(())
    }

    /// Carries it all out, with the scenario's time 0 at `zero`.
    pub fn run(mut self, zero: Nanos) -> Result<()> {
        run_first(PRIORITY);
        for (ns, knobs) in &self.radios {
            ns.write(format!("{knobs}/timeline_start_ns"), zero);
        }
        let mut running = Vec::new();
        for (time, happening) in self.happenings {
            sleep_until(zero + time);
            match happening {
                Happening::Line(index, command) => tell(&mut self.lines[index], &command)?,
                Happening::Action(action, ns) => {
                    let script = format!("cd {INPUT}\n{}", action.run);
                    running.push((action, ns.spawn(script)));
                }
            }
        }

        let mut transcript = String::new();
        for (action, script) in running {
            let ran = script.wait();
            let (at, said) = (scenario::seconds(action.at), ran.stdout + &ran.stderr);
            transcript += &format!("{at} s, {}: {}\n{said}", action.node, action.run);
            std::fs::write(format!("{OUT}/actions.txt"), &transcript)?;
            ensure!(
                ran.status == 0,
                "the action at {at} s ended with status {}:\n{said}",
                ran.status
            );
        }
        for mut tc in self.lines {
            ensure!(tc.wait()?.success(), "tc could not cut or mend a path");
        }
        Ok(())
    }
}

fn tell(tc: &mut Child, command: &str) -> Result<()> {
    let input = tc.stdin.as_mut().context("no pipe")?;
    input
        .write_all(format!("{command}\n").as_bytes())
        .context("tc has ended")
}
