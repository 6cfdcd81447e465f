// SPDX-License-Identifier: GPL-2.0

//! Real radios' recorded answers, served by snmpsim, which shares no code with us.

use std::fs;
use std::net::{Ipv4Addr, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command};

use serde_json::{json, Value};
use testing::host::{mwlb, root, run, shared, try_run};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    let tests = [
        host(each_recording_gives_its_rate_in_versions_1_and_2c),
        host(snmpsim_understands_each_algorithm_of_version_3),
    ];
    tests.map(|test| test.target(Target::Shared)).into()
}

/// Each recording's name, profile, rate in kbit/s and level in dBm.
const RECORDINGS: [(&str, &str, u32, f64); 6] = [
    ("airos-af", "ubiquiti-airfiber", 684_856, -42.0),
    ("airos-af-ltu", "ubiquiti-ltu", 63_488, -47.0),
    ("airos_airos8", "ubiquiti-airmax", 39_000, -70.0),
    ("ceraos", "ceragon-ip20", 890_040, -32.0),
    ("ericsson-6600_6600", "ericsson-6600", 39_963, -30.4),
    ("ptp670", "cambium-ptp670", 161_340, -52.8),
];

/// snmpsim on a loopback port. A community or a context names a recording.
struct Simulator {
    child: Child,
    host: String,
}

impl Simulator {
    fn start(options: &[String]) -> Self {
        let free = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))
            .unwrap()
            .local_addr();
        let (host, here) = (free.unwrap().to_string(), std::env::current_dir().unwrap());
        let child = Command::new(root().join("scripts/snmpsim"))
            .arg(format!("--cache-dir={}", here.display()))
            .args(["--log-level=error", "--v3-engine-id=auto"])
            .args(options)
            .arg(format!("--data-dir={}", shared("data/snmprec").display()))
            .arg(format!("--agent-udpv4-endpoint={host}"))
            .spawn();
        let mut simulator = Self {
            child: child.unwrap(),
            host,
        };
        while simulator.ask("community = 'ptp670'")["state"] != "ok" {
            assert_eq!(
                simulator.child.try_wait().unwrap(),
                None,
                "snmpsim has ended"
            );
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        simulator
    }

    /// What `mwlb poll` finds with this entry of a file of secrets.
    fn ask(&self, entry: &str) -> Value {
        let secrets = Path::new("secrets.toml");
        fs::write(secrets, format!("[radio]\n{entry}")).unwrap();
        fs::set_permissions(secrets, fs::Permissions::from_mode(0o600)).unwrap();
        let options = [
            "--json",
            "--timeout=1min",
            "--credentials=radio",
            "--secrets",
        ];
        let ran = try_run(mwlb().args(["poll", &self.host]).args(options).arg(secrets));
        serde_json::from_str(&ran.stdout).expect(&ran.stderr)
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn each_recording_gives_its_rate_in_versions_1_and_2c() {
    for entry in fs::read_dir(shared("data/snmprec")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let name = file.strip_suffix(".snmprec");
        assert!(
            name.is_none_or(|name| RECORDINGS.iter().any(|it| it.0 == name)),
            "{file} is not tested"
        );
    }
    let simulator = Simulator::start(&[]);
    for (name, profile, kbit, dbm) in RECORDINGS {
        for version in ["1", "2c"] {
            let it = simulator.ask(&format!("community = '{name}'\nversion = '{version}'"));
            let found = json!([it["profile"], it["rate_kbit"], it["level_dbm"]]);
            assert_eq!(found, json!([profile, kbit, dbm]), "{it}");
        }
        print!(
            "{}",
            run(mwlb().args(["poll", &simulator.host, "-W1min", "--community", name]))
        );
    }
}

fn snmpsim_understands_each_algorithm_of_version_3() {
    let users = [
        ("NONE", "NONE"),
        ("MD5", "DES"),
        ("SHA", "AES"),
        ("SHA", "NONE"),
        ("SHA224", "AES"),
        ("SHA256", "AES"),
        ("SHA384", "DES"),
        ("SHA512", "AES"),
    ];
    let (mut options, mut entries) = (Vec::new(), Vec::new());
    for (auth, privacy) in users {
        options.push(format!("--v3-user={auth}-{privacy}"));
        let mut entry = format!("user = '{auth}-{privacy}'\ncontext = 'ceraos'\n");
        for (theirs, ours, algorithm) in [("auth", "auth", auth), ("priv", "privacy", privacy)] {
            if algorithm != "NONE" {
                options.push(format!("--v3-{theirs}-key={ours}-secret"));
                options.push(format!("--v3-{theirs}-proto={algorithm}"));
                entry += &format!("{ours} = '{algorithm}'\n{ours}_password = '{ours}-secret'\n");
            }
        }
        entries.push(entry);
    }
    let simulator = Simulator::start(&options);
    for entry in &entries {
        let answer = simulator.ask(entry);
        assert_eq!(answer["rate_kbit"], 890_040, "{entry}{answer}");
    }
    for (right, wrong) in [("auth-secret", "other-secret"), ("SHA-AES", "stranger")] {
        assert_eq!(
            simulator.ask(&entries[2].replace(right, wrong))["state"],
            "refused"
        );
    }
}
