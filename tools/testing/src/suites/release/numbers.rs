// SPDX-License-Identifier: GPL-2.0

//! The published enumerations. The transcripts see most values come from a kernel, but no short run
//! brings about every reason, alarm and drop. So this one test reads the tables themselves.

use proto::balance::uapi as balancer;
use proto::endpoint::status as endpoint;

/// A line for each value of each enumeration: the enumeration, the number and the name.
macro_rules! values {
    ($($module:ident: $($table:ident)+;)+) => {
        [$($($module::$table::ALL.iter().map(|&value| {
            let table = concat!(stringify!($module), " ", stringify!($table));
            format!("{table} {} {}", value as u32, value.name())
        }).collect::<Vec<_>>(),)+)+].concat()
    };
}

/// Fails unless each line of `released` is among today's.
pub fn check(released: &str) {
    let today = values! {
        balancer: EventKind Policy Signal Radio Source Tree State Reason Gateable Counter;
        endpoint: Path State Cause Command Defect Alarm Event Counter PathCounter;
    };
    let values: Vec<&str> = released.lines().filter(|l| !l.starts_with('#')).collect();
    let is_gone = |line: &&&str| !today.iter().any(|value| value == **line);
    let gone: Vec<_> = values.iter().filter(is_gone).collect();
    assert!(!values.is_empty(), "no values are recorded");
    assert!(gone.is_empty(), "these released values are gone: {gone:#?}");
}
