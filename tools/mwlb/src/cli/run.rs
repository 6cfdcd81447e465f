// SPDX-License-Identifier: GPL-2.0

//! From the command line to a command, and from its result to an exit status.

use clap::Parser;
use nix::errno::Errno;
use proto::endpoint::status::Command as GroupCommand;

use super::args::{self, Cli, Command, When};
use super::output::{say, Output};
use super::{
    agent, configure, control, discover, doctor, generate, history, lock, measure, ping, poll,
    routes, show, simulate, trace, transit_loopback, watch,
};
use crate::view::page;
use crate::{Exit, Result};

/// Runs the command that the process's arguments give.
pub fn main() -> Exit {
    let cli = Cli::parse();
    let is_wanted = || std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let out = Output {
        json: cli.json,
        colour: match cli.color {
            When::Auto => page::is_terminal() && is_wanted(),
            when => when == When::Always,
        },
    };
    match run(
        cli.command.unwrap_or(Command::Status(Default::default())),
        out,
    ) {
        Ok(exit) => exit,
        // The reader has had enough, as `head` does.
        Err(error) if error.errno() == Some(Errno::EPIPE) => Exit::Success,
        Err(error) => {
            say(error.to_string());
            error.exit()
        }
    }
}

fn run(command: Command, out: Output) -> Result<Exit> {
    match command {
        Command::Status(args) => show::status(&args, out),
        Command::Watch(args) => watch::run(&args, out),
        Command::Events(args) => show::events(&args, out),
        Command::History(args) => history::run(&args, out),
        Command::Metrics { output } => show::metrics(output.as_deref(), out),
        Command::Doctor(args) => doctor::run(&args, out),
        Command::Discover { dev, span } => discover::run(&dev, span, out),
        Command::Apply(args) => configure::apply(&args, out),
        Command::Check { file } => configure::check(&file, out),
        Command::Keep => configure::keep(out),
        Command::Agent { file } => agent::run(&file),
        Command::Poll(args) => poll::run(*args, out),
        Command::Showconf => configure::showconf(out),
        Command::Down { all, dry_run } => configure::down(all, dry_run, out),
        Command::Qdisc(args) => configure::qdisc(&args),
        Command::Shed(args) => control::shed(&args),
        Command::Restore(args) => control::restore(&args),
        Command::Drain { dev, wait } => control::drain(dev.as_deref(), wait),
        Command::Undrain { dev } => control::undrain(dev.as_deref()),
        Command::Rate { dev, rate, timeout } => control::rate(&dev, rate.0, timeout),
        Command::Lockout(args) => control::command(&args.groups, GroupCommand::Lockout),
        Command::Force(args) => control::command(&args.groups, GroupCommand::Force),
        Command::Manual { groups, to } => match to {
            args::Path::Protection => control::command(&groups.groups, GroupCommand::Manual),
            args::Path::Working => control::command(&groups.groups, GroupCommand::ManualWorking),
        },
        Command::Exercise(args) => control::command(&args.groups, GroupCommand::Exercise),
        Command::Freeze(args) => control::command(&args.groups, GroupCommand::Freeze),
        Command::Thaw(args) => control::command(&args.groups, GroupCommand::Thaw),
        Command::Clear(args) => control::command(&args.groups, GroupCommand::Clear),
        Command::ExpireWtr(args) => control::command(&args.groups, GroupCommand::ExpireWtr),
        Command::Admin { group, path, state } => {
            control::admin(&group, path.into(), state == args::AdminState::Down)
        }
        Command::Ping(args) => ping::run(&args, out),
        Command::Measure(args) => measure::run(&args, out),
        Command::Lock { lsp, force } => lock::lock(&lsp, force),
        Command::Unlock(lsp) => lock::unlock(&lsp),
        Command::Loopback { lsp, state } => lock::loopback(&lsp, state == args::Switch::On),
        Command::Trace(args) => trace::run(&args, out),
        Command::TransitLoopback(args) => transit_loopback::run(&args),
        Command::Simulate { scenario, out: dir } => simulate::run(&scenario, dir.as_deref(), out),
        Command::Routes { graph, out: dir } => routes::run(&graph, &dir, out),
        Command::Generate { dir } => generate::run(&dir),
    }
}

#[test]
fn the_command_line_is_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}
