// SPDX-License-Identifier: GPL-2.0

//! Module parameters, which follow from a table of settings.
//!
//! The kernel finds a module's parameters in its section `__param`, and `modinfo` finds their
//! descriptions in `.modinfo`. [`parameters!`](crate::parameters!) fills both while the module is
//! compiled. The kernel's own code then parses and stores the values, as it does for a C module.

use core::cell::UnsafeCell;
use core::ffi::CStr;

use proto::schema::Setting;

use crate::code::{EINVAL, ENOENT};
use crate::{bindings, Error, Result, Vec};

/// The kernel's `MAX_PARAM_PREFIX_LEN`, here with the NUL.
const NAME_ROOM: usize = 56;
/// Anyone may read a parameter in sysfs, and it is set only when the module is loaded.
const READ_ONLY: u16 = 0o444;

/// A parameter's type, with the value that it has unless it is given.
#[derive(Clone, Copy)]
pub enum Initial {
    /// `charp`.
    Text(&'static CStr),
    /// `uint`.
    Uint(u32),
    /// `ushort`.
    Ushort(u16),
}

/// One parameter of a module.
#[derive(Clone, Copy)]
pub struct Parameter {
    name: &'static str,
    initial: Initial,
    description: &'static str,
}

impl Parameter {
    /// A parameter with that type and that description for `modinfo`.
    pub const fn new(name: &'static str, initial: Initial, description: &'static str) -> Self {
        Self {
            name,
            initial,
            description,
        }
    }

    /// A parameter that is text, and empty unless it is given.
    pub const fn text(name: &'static str, description: &'static str) -> Self {
        Self::new(name, Initial::Text(c""), description)
    }

    /// The pieces of its two entries in `.modinfo`.
    const fn modinfo(&self) -> [&'static str; 9] {
        let kind = match self.initial {
            Initial::Text(_) => "charp",
            Initial::Uint(_) => "uint",
            Initial::Ushort(_) => "ushort",
        };
        let (name, help) = (self.name, self.description);
        [
            "parmtype=",
            name,
            ":",
            kind,
            "\0parm=",
            name,
            ":",
            help,
            "\0",
        ]
    }
}

/// Declares a module's parameters: `parameters!([OWN, ...])` or `parameters!([OWN, ...], Config)`.
///
/// Each row of the table of `Config` becomes a [`Parameter::text`] too, unless one of the module's
/// own has its name. Read the values with [`parameter`].
#[macro_export]
macro_rules! parameters {
    ($own:expr) => {
        $crate::parameters!(@ $own, &[] as &[proto::schema::Setting<()>]);
    };
    ($own:expr, $settings:ty) => {
        $crate::parameters!(@ $own, <$settings as proto::schema::Settings>::TABLE);
    };
    (@ $own:expr, $table:expr) => {
        const _: () = {
            use $crate::parameters::{self as make, Entry, Slot};

            const COUNT: usize = make::gather(&$own, $table, &mut []);
            const ALL: [$crate::Parameter; COUNT] = {
                let mut all = [$crate::Parameter::text("", ""); COUNT];
                make::gather(&$own, $table, &mut all);
                all
            };
            const INFO_LEN: usize = make::describe(&ALL, &mut []);

            static SLOTS: [Slot; COUNT] = Slot::all(&ALL);

            #[link_section = "__param"]
            #[used(compiler)]
            static ENTRIES: [Entry; COUNT] = Entry::all(&SLOTS);

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static INFO: [u8; INFO_LEN] = {
                let mut info = [0; INFO_LEN];
                make::describe(&ALL, &mut info);
                info
            };
        };
    };
}

/// Lists a module's parameters in `out`, as far as it has room, and returns how many there are.
#[doc(hidden)]
pub const fn gather<T>(own: &[Parameter], table: &[Setting<T>], out: &mut [Parameter]) -> usize {
    let (mut count, mut at) = (0, 0);
    while at < own.len() + table.len() {
        let next = match at.checked_sub(own.len()) {
            None => Some(own[at]),
            Some(row) if is_among(table[row].name, own) => None,
            Some(row) => Some(Parameter::text(table[row].name, table[row].help)),
        };
        if let Some(parameter) = next {
            if count < out.len() {
                out[count] = parameter;
            }
            count += 1;
        }
        at += 1;
    }
    count
}

const fn is_among(name: &str, parameters: &[Parameter]) -> bool {
    let [first, rest @ ..] = parameters else {
        return false;
    };
    is_same(first.name.as_bytes(), name.as_bytes()) || is_among(name, rest)
}

const fn is_same(one: &[u8], other: &[u8]) -> bool {
    match (one, other) {
        ([a, one @ ..], [b, other @ ..]) => *a == *b && is_same(one, other),
        _ => one.is_empty() && other.is_empty(),
    }
}

/// Writes the entries for `.modinfo` to `out`, as far as it has room, and returns their length.
#[doc(hidden)]
pub const fn describe(mut parameters: &[Parameter], out: &mut [u8]) -> usize {
    let mut len = 0;
    while let [parameter, rest @ ..] = parameters {
        let (pieces, mut at) = (parameter.modinfo(), 0);
        while at < pieces.len() {
            len = append(out, len, pieces[at]);
            at += 1;
        }
        parameters = rest;
    }
    len
}

/// Copies what fits of `text` to `out[start..]`, and returns where all of it would end.
const fn append(out: &mut [u8], start: usize, text: &str) -> usize {
    let mut at = 0;
    while at < text.len() && start + at < out.len() {
        out[start + at] = text.as_bytes()[at];
        at += 1;
    }
    start + text.len()
}

#[repr(C)]
union Value {
    text: *const core::ffi::c_char,
    uint: u32,
    ushort: u16,
}

/// Where the kernel keeps a parameter's value.
#[doc(hidden)]
pub struct Slot {
    /// Invariant: it has the type that `operations` expect.
    value: UnsafeCell<Value>,
    operations: *const bindings::kernel_param_ops,
    /// Invariant: it ends in NUL.
    name: [u8; NAME_ROOM],
}

// SAFETY: Only the kernel touches the value, under the module's lock for parameters.
unsafe impl Sync for Slot {}

impl Slot {
    const fn new(parameter: &Parameter) -> Self {
        let (value, operations) = match parameter.initial {
            Initial::Text(text) => {
                let text = text.as_ptr();
                (Value { text }, &raw const bindings::param_ops_charp)
            }
            Initial::Uint(uint) => (Value { uint }, &raw const bindings::param_ops_uint),
            Initial::Ushort(ushort) => (Value { ushort }, &raw const bindings::param_ops_ushort),
        };
        let mut name = [0; NAME_ROOM];
        let len = append(&mut name, 0, parameter.name);
        assert!(len < NAME_ROOM, "a parameter's name is too long");
        Self {
            value: UnsafeCell::new(value),
            operations,
            name,
        }
    }

    pub const fn all<const N: usize>(parameters: &[Parameter; N]) -> [Self; N] {
        let (mut all, mut at) = ([const { Self::new(&Parameter::text("", "")) }; N], 0);
        while at < N {
            all[at] = Self::new(&parameters[at]);
            at += 1;
        }
        all
    }
}

/// What C's `module_param` puts into the section `__param`.
#[doc(hidden)]
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Entry(bindings::kernel_param);

// SAFETY: It never changes, and only the kernel follows its pointers.
unsafe impl Sync for Entry {}

impl Entry {
    const fn new(slot: &'static Slot) -> Self {
        Self(bindings::kernel_param {
            name: slot.name.as_ptr().cast(),
            mod_: &raw mut bindings::__this_module,
            ops: slot.operations,
            perm: READ_ONLY,
            level: -1,
            flags: 0,
            __bindgen_anon_1: bindings::kernel_param__bindgen_ty_1 {
                arg: slot.value.get().cast(),
            },
        })
    }

    pub const fn all<const N: usize>(slots: &'static [Slot; N]) -> [Self; N] {
        let (mut all, mut at) = ([Self::new(&slots[0]); N], 1);
        while at < N {
            all[at] = Self::new(&slots[at]);
            at += 1;
        }
        all
    }
}

/// Gives `read` the text of one of the module's parameters. Sleeps.
///
/// The error is `ENOENT` if there is no such parameter. An error that `read` returns is logged with
/// the parameter's name.
pub fn parameter<T>(name: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    // SAFETY: The module outlives its code, and the loader set these two fields before it ran any.
    let (module, all) = unsafe {
        let module = bindings::knet_this_module();
        match (*module).num_kp as usize {
            0 => return Err(ENOENT),
            count => (module, core::slice::from_raw_parts((*module).kp, count)),
        }
    };
    let param = all
        .iter()
        // SAFETY: A parameter's name is a constant C string.
        .find(|param| unsafe { CStr::from_ptr(param.name.cast()) }.to_bytes() == name.as_bytes())
        .ok_or(ENOENT)?;
    // SAFETY: A parameter's operations are constant.
    let get = unsafe { (*param.ops).get }.ok_or(ENOENT)?;
    let mut page = Vec::from_fn(bindings::KNET_PAGE_SIZE, |_| 0u8)?;
    // SAFETY: `get` writes at most a page, and the lock keeps the value from changing meanwhile.
    let len = unsafe {
        bindings::kernel_param_lock(module);
        let len = get(page.as_mut_ptr().cast(), param);
        bindings::kernel_param_unlock(module);
        len
    };
    Error::check(len)?;
    page.get(..len as usize)
        .and_then(|bytes| core::str::from_utf8(bytes).ok())
        .ok_or(EINVAL.because(c"expected UTF-8 text"))
        .and_then(|text| read(text.trim()))
        .inspect_err(|error| crate::warn!("parameter {name}: {error}"))
}
