// SPDX-License-Identifier: GPL-2.0

//! A managed node, with snmpd, snmptrapd and the agent on its own loopback.

use std::collections::BTreeMap;

use lab::guest::*;
use mwlb::status::Status;

pub const PROGRAMS: &[&str] = &[
    "snmpd",
    "snmptrapd",
    "snmpwalk",
    "snmpbulkwalk",
    "snmpset",
    "setpriv",
    "install",
];
/// The modules that ours imports from, which `scripts/daemons` gathers, and ours.
pub const MIB_FOLDERS: [&str; 2] = ["target/mibs", "contrib/snmp"];
pub const MPLS: &str = ".1.3.6.1.2.1.10.166";
pub const SHIPPED_CONF: &str = "/src/contrib/snmp/mwlb.conf";
pub const FILE: &str = "/tmp/node.toml";
/// The tools print names and values as our MIB defines them, and say if a type is wrong.
const WITH_MIB: &str = "-M /src/target/mibs:/src/contrib/snmp -m MWLB-MIB -OsQU";
const NO_STATE: &str = "export MIBS= SNMP_PERSISTENT_DIR=/tmp/snmp;";
/// The agent answers from a reading that is up to this old.
const READING_LIFE_S: u64 = 1;

/// Each instance that a walk gave, with its value.
pub struct Walk(pub BTreeMap<String, String>);

impl Walk {
    fn parse(text: &str) -> Self {
        assert!(!text.contains("Wrong Type"), "{text}");
        let lines = text.lines().filter_map(|line| line.split_once(" = "));
        let found = lines.filter(|(_, value)| !value.starts_with("No "));
        let plain = |value: &str| value.trim().trim_matches('"').trim().to_owned();
        Self(BTreeMap::from_iter(
            found.map(|(name, value)| (name.into(), plain(value))),
        ))
    }

    #[track_caller]
    pub fn at(&self, name: impl AsRef<str>) -> &str {
        let name = name.as_ref();
        (self.0.get(name)).unwrap_or_else(|| panic!("no {name} in {:#?}", self.0))
    }

    /// The values of some columns in one row of a table of the MPLS MIBs.
    #[track_caller]
    pub fn row<const N: usize>(&self, table: &str, index: &str, columns: [u32; N]) -> [&str; N] {
        columns.map(|column| self.at(format!("{MPLS}.{table}.1.{column}.{index}")))
    }
}

pub mod table {
    pub const IN_SEGMENT: &str = "2.1.4";
    pub const IN_SEGMENT_PERF: &str = "2.1.5";
    pub const OUT_SEGMENT: &str = "2.1.7";
    pub const OUT_SEGMENT_PERF: &str = "2.1.8";
    pub const XC: &str = "2.1.10";
    pub const LABEL_STACK: &str = "2.1.13";
    pub const IN_SEGMENT_MAP: &str = "2.1.14";
    pub const TUNNEL: &str = "3.2.2";
    pub const TUNNEL_PERF: &str = "3.2.9";
    pub const MEG: &str = "21.1.2";
    pub const ME: &str = "21.1.5";
}

/// A segment's or a cross-connect's index as the manual gives it: in a name, and as a value.
pub fn index(owner: u8, number: u32, part: u8) -> (String, String) {
    let octets = [&[owner][..], &number.to_be_bytes(), &[part]].concat();
    let each = |show: fn(&u8) -> String| Vec::from_iter(octets.iter().map(show));
    (
        format!("6.{}", each(u8::to_string).join(".")),
        each(|octet| format!("{octet:02X}")).join(" "),
    )
}

pub struct Managed {
    pub ns: Ns,
}

impl Managed {
    /// Makes the namespace, and the user and the folders that the package would.
    pub fn new() -> Self {
        sh("grep -q ^mwlb: /etc/group || echo mwlb:x:990: >>/etc/group
            rm -rf /var/agentx; mkdir -p /run/mwlb/agent; chown 990 /run/mwlb/agent");
        // For a sink at 127.0.0.1, snmpd would look up "localhost", which the guest does not know.
        write(
            "/tmp/site.conf",
            "agentaddress 127.0.0.1\nrwcommunity secret 127.0.0.1 -V mwlb\ntrap2sink 127.0.0.2 secret",
        );
        write("/tmp/snmptrapd.conf", "authCommunity log secret");
        Self { ns: quiet("a") }
    }

    /// Applies a node file with these tables.
    pub fn apply(&self, tables: &str) {
        write(
            FILE,
            format!("[agent]\nhistory = false\nsnmp = true\n{tables}"),
        );
        self.ns.sh(format!("mwlb apply --quiet {FILE}"));
    }

    /// Starts snmpd as Debian's unit does, with the file `conf` beside the site's own.
    pub fn snmpd(&self, conf: &str) -> Background {
        let snmpd = self.ns.spawn(format!(
            "{NO_STATE} exec snmpd -f -Lo -u 65534 -g 65534 -I -smux,mteTrigger,mteTriggerConf \
             -C -c {conf},/tmp/site.conf"
        ));
        started(snmpd)
    }

    pub fn snmptrapd(&self) -> Traps {
        let daemon = self.ns.spawn(format!(
            "{NO_STATE} exec snmptrapd -f -n -Lo -C -c /tmp/snmptrapd.conf {WITH_MIB} \
             -F 'trap\\t%v\\n' 127.0.0.2"
        ));
        Traps(started(daemon))
    }

    /// Starts the agent with its unit's user, capability and read-only `/var`. It logs to its output.
    pub fn agent(&self) -> Background {
        self.ns.spawn(format!(
            "exec unshare -m /bin/sh -ec 'mount --bind /var /var; mount -o remount,bind,ro /var
             exec /usr/bin/setpriv --reuid 990 --regid 990 --clear-groups --no-new-privs \
                 --inh-caps +net_admin --ambient-caps +net_admin mwlb agent {FILE} 2>&1'"
        ))
    }

    /// Starts snmpd and the agent, and waits until they serve.
    pub fn serve(&self) -> [Background; 2] {
        let both = [self.snmpd(SHIPPED_CONF), self.agent()];
        self.await_service(&both[1]);
        both
    }

    #[track_caller]
    pub fn await_service(&self, agent: &Background) {
        let deadline = now() + secs(10);
        while self.own("mwlbNotificationsSent").0.is_empty() {
            assert!(now() < deadline, "the agent says: {}", agent.stdout());
        }
    }

    /// Runs one of Net-SNMP's tools against snmpd.
    pub fn ask(&self, tool: &str, words: &str) -> Ran {
        (self.ns).try_sh(format!(
            "{NO_STATE} {tool} -v2c -c secret -t 10 127.0.0.1 {words}"
        ))
    }

    /// Walks a subtree at once. The tool fails if the names do not increase.
    #[track_caller]
    pub fn walk(&self, tool: &str, subtree: &str) -> Walk {
        let ran = self.ask(tool, subtree);
        assert!(ran.ok(), "{ran:?}");
        Walk::parse(&ran.stdout)
    }

    /// A fresh walk of the MPLS MIBs, by number.
    #[track_caller]
    pub fn mpls(&self) -> Walk {
        sleep(secs(READING_LIFE_S));
        self.walk("snmpwalk -OnQ", MPLS)
    }

    /// A fresh walk of a part of our MIB, by name.
    #[track_caller]
    pub fn own(&self, subtree: &str) -> Walk {
        sleep(secs(READING_LIFE_S));
        self.walk(&format!("snmpwalk {WITH_MIB}"), subtree)
    }

    pub fn ifindex(&self, dev: &str) -> u32 {
        self.ns.number(format!("/sys/class/net/{dev}/ifindex")) as u32
    }

    pub fn status(&self) -> Status {
        self.ns.enter(Status::read).unwrap()
    }

    /// Joins a far end by the cables `working` and `protection`, and gives each end the group `pw0`.
    /// This end's file also has the `further` tables.
    pub fn protect(&self, further: &str) -> Ns {
        let far = quiet("z");
        for path in ["working", "protection"] {
            veth(&self.ns, path, &far, path);
        }
        self.apply(&(group(1, 2) + further));
        write("/tmp/far.toml", group(2, 1));
        far.sh("mwlb apply --quiet /tmp/far.toml");
        wait_until("both paths", secs(10), || {
            let group = &self.status().groups[0];
            group.is_in_order() && group.paths().all(|(_, path)| path.bfd_state == "up")
        });
        far
    }
}

/// A namespace whose devices send nothing by themselves.
fn quiet(name: &str) -> Ns {
    let ns = Ns::new(name);
    ns.write("/proc/sys/net/ipv6/conf/default/disable_ipv6", 1);
    ns
}

fn started(daemon: Background) -> Background {
    let has_started = || daemon.stdout().contains("NET-SNMP version");
    wait_until("a daemon of Net-SNMP to start", secs(20), has_started);
    daemon
}

/// Node N receives with the labels 100N and 200N. Only the working path has MEP-IDs.
fn group(here: u32, there: u32) -> String {
    let path = |name, base| {
        format!(
            "[group.{name}]\ndev = '{name}'\nlabel_in = {base}{here}\nlabel_out = {base}{there}\n\
             tx_interval = '50ms'\nrx_interval = '50ms'\n"
        )
    };
    format!(
        "[[group]]\nname = 'pw0'\npw_label_in = 100\npw_label_out = 100\nwtr = '1s'\n{}\
         local_mep = '0::192.0.2.{here}::7::1'\nremote_mep = '0::192.0.2.{there}::7::1'\n{}",
        path("working", 100),
        path("protection", 200)
    )
}

/// A customer's frame of `len` bytes.
pub fn customer_frame(len: usize) -> Vec<u8> {
    let mut frame = hex("ffffffffffff 02000000000c 88b6");
    frame.resize(len, 0x5a);
    frame
}

/// A running snmptrapd.
pub struct Traps(Background);

impl Traps {
    /// The objects of each notification of this name that has come, as `NAME = VALUE, ...`.
    pub fn of(&self, name: &str) -> Vec<String> {
        let log = self.0.stdout();
        assert!(!log.contains("Wrong Type"), "{log}");
        let objects = |line: &str| {
            // The uptime and the name come first.
            let mut fields = line.strip_prefix("trap\t")?.split('\t').skip(1);
            let is_wanted = fields.next()?.ends_with(&format!(" = {name}"));
            is_wanted.then(|| Vec::from_iter(fields).join(", "))
        };
        log.lines().filter_map(objects).collect()
    }

    /// Waits until exactly these have come.
    #[track_caller]
    pub fn expect(&self, name: &str, expected: &[String]) {
        let deadline = now() + secs(10);
        while self.of(name).len() < expected.len() && now() < deadline {
            sleep(ms(100));
        }
        assert_eq!(self.of(name), expected, "{}", self.0.stdout());
    }
}
