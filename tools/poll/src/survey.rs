// SPDX-License-Identifier: GPL-2.0

//! Finding a radio's profile, and reading the radio by it.

use std::os::fd::BorrowedFd;
use std::sync::LazyLock;

use text::quoted;
use text::units::KBIT;

use crate::oid::{dotted, Oid};
use crate::profile::{Only, Profile, Profiles};
use crate::sample::{Carrier, Sample};
use crate::snmp::{Session, Value};
use crate::state::{Failure, State};
use crate::units::{Unit, MAX_RATE};

/// The system group of RFC 3418.
static SYSTEM: LazyLock<Oid> = LazyLock::new(|| Oid(vec![1, 3, 6, 1, 2, 1, 1]));
const SYS_DESCR: [u32; 2] = [1, 0];
const SYS_UP_TIME: [u32; 1] = [3];

/// The first profile whose subtree the radio has. Its sysObjectID would not do, since several
/// kinds of radio share one.
pub(crate) fn recognise<'a>(
    session: &mut Session,
    profiles: &'a Profiles,
    stop: Option<BorrowedFd>,
) -> Result<&'a Profile, Failure> {
    let marked: Vec<_> = profiles
        .iter()
        .filter_map(|it| Some((it, it.mark()?)))
        .collect();
    // What follows the parent of `x.0` is `x.0` itself.
    let before = |mark: &Oid| Oid(mark.strip_suffix(&[0]).unwrap_or(mark).into());
    let starts: Vec<_> = marked.iter().map(|(_, mark)| before(mark)).collect();
    let firsts = session.next(&starts, stop)?;
    for ((profile, mark), first) in marked.iter().zip(firsts) {
        if first.is_some_and(|(oid, _)| oid.starts_with(mark)) {
            return Ok(profile);
        }
    }
    // A profile may also name one cell of a table.
    let marks: Vec<_> = marked.iter().map(|&(_, mark)| mark.clone()).collect();
    let mut cells = session.get(&[marks, vec![SYSTEM.cell(&SYS_DESCR)]].concat(), stop)?;
    let who = match cells.pop().flatten() {
        Some(description) => format!("the radio, which calls itself {description}"),
        None => "the radio".into(),
    };
    let found = marked.iter().zip(cells).find(|(_, cell)| cell.is_some());
    found.map(|(&(profile, _), _)| profile).ok_or_else(|| {
        State::Unrecognised.because(format!("no profile fits {who}; give an OID and a unit"))
    })
}

/// One row of a rate's column.
struct Row {
    oid: Oid,
    index: Vec<u32>,
    value: Value,
    /// Its cell in the column of the profile's filter.
    label: Option<Value>,
}

/// Reads the radio. `named` are the carriers to add up, in place of those that the profile picks.
pub(crate) fn read(
    session: &mut Session,
    profile: &Profile,
    named: Option<&[String]>,
    stop: Option<BorrowedFd>,
) -> Result<Sample, Failure> {
    let (rates, levels) = (profile.rates(), profile.levels());
    let uptime = [SYSTEM.cell(&SYS_UP_TIME)];
    let mut found = session.walk(&[rates, levels, &uptime].concat(), stop)?;
    let uptime = found.pop().and_then(|mut cells| cells.pop());
    let mut indexed = |columns: &[Oid]| -> Result<Vec<Row>, Failure> {
        let mut rows = Vec::new();
        for (column, mut cells) in columns.iter().zip(found.drain(..columns.len())) {
            // Nothing lies below a name that is already that of one cell.
            if cells.is_empty() {
                let own = session
                    .get(std::slice::from_ref(column), stop)?
                    .pop()
                    .flatten();
                cells.extend(own.map(|value| (column.clone(), value)));
            }
            rows.extend(cells.into_iter().map(|(oid, value)| Row {
                index: oid[column.len()..].into(),
                oid,
                value,
                label: None,
            }));
        }
        Ok(rows)
    };
    let (mut rows, levels) = (indexed(rates)?, indexed(levels)?);
    if let Some(only) = &profile.only {
        let cells: Vec<_> = rows.iter().map(|row| only.oid.cell(&row.index)).collect();
        for (row, label) in rows.iter_mut().zip(session.get(&cells, stop)?) {
            row.label = label;
        }
    }
    // A radio that is known by another subtree has no rows while it has no peer.
    if rows.is_empty() && (profile.probe.is_none() || !levels.is_empty() || rates.is_empty()) {
        return Err(lacks_rate(profile));
    }

    let unit = profile.unit.unwrap_or(Unit(KBIT));
    let carriers: Vec<_> = rows
        .iter()
        .map(|row| carrier(row, unit, profile, named))
        .collect();
    let is_left_out = |index: &[u32]| {
        (rows.iter().zip(&carriers)).any(|(row, it)| row.index == index && it.left_out.is_some())
    };
    let heard = levels.iter().filter(|level| !is_left_out(&level.index));
    let heard = heard.filter_map(|level| profile.level_unit.dbm(level.value.number()?));
    Ok(Sample {
        profile: profile.name.clone(),
        radio: profile.radio.clone(),
        rate_kbit: total(&rows, &carriers, profile, named)?,
        level_dbm: heard.reduce(f64::max),
        uptime_ticks: uptime.and_then(|(_, value)| Some(value.number()? as u32)),
        carriers,
        note: profile.note.clone(),
    })
}

fn lacks_rate(profile: &Profile) -> Failure {
    let lack = match profile.rates().first() {
        Some(column) => format!("the radio has nothing at {column}, where"),
        None => "nothing says where".into(),
    };
    let note = profile.note.as_deref().map(|note| format!(". {note}"));
    let (name, note) = (&profile.name, note.unwrap_or_default());
    State::Unrecognised.because(format!("{lack} the profile {name} finds the rate{note}"))
}

fn passes(only: &Only, label: &Value) -> bool {
    match (only.equals, &only.starts_with) {
        (Some(number), _) => label.number() == Some(number as f64),
        (_, start) => {
            (label.text().zip(start.as_ref())).is_some_and(|(it, start)| it.starts_with(start))
        }
    }
}

fn is_called(carrier: &Carrier, name: &str) -> bool {
    carrier.index == name || carrier.oid == name || carrier.name.as_deref() == Some(name)
}

fn carrier(row: &Row, unit: Unit, profile: &Profile, named: Option<&[String]>) -> Carrier {
    let rate = row.value.number().and_then(|number| unit.rate(number));
    let mut carrier = Carrier {
        oid: row.oid.to_string(),
        index: dotted(&row.index),
        name: row.label.as_ref().and_then(Value::text),
        rate_kbit: rate.map(|rate| (rate / KBIT) as u32),
        left_out: None,
    };
    let fails = |only: &&Only| !row.label.as_ref().is_some_and(|label| passes(only, label));
    if named.is_some_and(|named| !named.iter().any(|name| is_called(&carrier, name))) {
        carrier.left_out = Some("carriers does not name it".into());
    } else if let Some(only) = profile.only.as_ref().filter(fails) {
        let why = only
            .otherwise
            .as_deref()
            .unwrap_or("the profile leaves it out");
        carrier.left_out = Some(why.into());
    }
    carrier
}

/// The sum of the carriers that count, unless there is doubt about which those are.
fn total(
    rows: &[Row],
    carriers: &[Carrier],
    profile: &Profile,
    named: Option<&[String]>,
) -> Result<u32, Failure> {
    let nonsense = |why: String| Err(State::Nonsense.because(why));
    let indexes = || Vec::from_iter(carriers.iter().map(|it| &*it.index)).join(", ");
    let is_absent = |name: &&String| !carriers.iter().any(|it| is_called(it, name));
    if let Some(name) = named.into_iter().flatten().find(is_absent) {
        let (name, all) = (quoted(name), indexes());
        return nonsense(format!(
            "the radio has no carrier {name}; its rows are [{all}]"
        ));
    }
    if let Some(only) = &profile.only {
        if !rows.is_empty() && rows.iter().all(|row| row.label.is_none()) {
            let column = &only.oid;
            return nonsense(format!(
                "the radio hides {column}, which says what carriers count"
            ));
        }
    }
    let counted = || {
        rows.iter()
            .zip(carriers)
            .filter(|(_, it)| it.left_out.is_none())
    };
    if counted().count() > 1 && !profile.sum && named.is_none() {
        let all = indexes();
        return nonsense(format!(
            "the radio has several links, [{all}]; name this port's in carriers"
        ));
    }
    let mut sum = 0;
    for (Row { oid, value, .. }, carrier) in counted() {
        sum += carrier.rate_kbit.map_or(u64::MAX / KBIT, u64::from);
        if sum > MAX_RATE / KBIT {
            return nonsense(format!("{oid} holds {value}, which cannot be a rate"));
        }
    }
    Ok(sum as u32)
}
