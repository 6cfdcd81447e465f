# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the other scripts: where the cache is, and which toolchain builds the lab.

MWLB_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
MWLB_CACHE=${MWLB_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mwlb}
BINDGEN_VERSION=0.72.1
QEMU_ROOT=$MWLB_CACHE/qemu

# A module must be built by the compiler that built its kernel, and that compiler needs its
# library's source. Debian's has it, so Debian's goes ahead of any from rustup.
PATH=$MWLB_CACHE/bindgen-$BINDGEN_VERSION/bin:/usr/bin:$PATH:/usr/sbin:/sbin:$QEMU_ROOT/usr/bin
RUST_LIB_SRC=/usr/lib/rustlib/src/rust/library
LIBCLANG_PATH=/usr/lib/llvm-19/lib
export MWLB_ROOT MWLB_CACHE PATH RUST_LIB_SRC LIBCLANG_PATH

say() {
	echo "mwlb: $*" >&2
}

die() {
	say "$*"
	exit 1
}

debian_release() {
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release 2>/dev/null || true
}

# packages_for RELEASE SET...
# Prints the packages that those lists in scripts/packages name for that release of Debian.
packages_for() {
	(cd "$MWLB_ROOT/scripts/packages" &&
		awk -v release="$1" '/^[^#]/ && (NF == 1 || $2 == release) { print $1 }' "${@:2}") | sort -u
}

# with_progress TITLE LOG COMMAND...
# Runs a long command with its output in LOG, and says every 20 s how far it has come.
with_progress() {
	local title=$1 log=$2 started=$SECONDS pid ticks=0
	shift 2
	say "$title"
	"$@" >"$log" 2>&1 &
	pid=$!
	# A script's background jobs ignore the terminal's interrupt.
	# shellcheck disable=SC2064
	trap "pkill -P $pid; kill $pid; exit 130" INT TERM
	while kill -0 "$pid" 2>/dev/null; do
		sleep 0.2
		if ((++ticks % 100 == 0)); then
			say "  $((SECONDS - started)) s: $(tail -n 1 "$log" | tr -s ' ' | cut -c 1-70)"
		fi
	done
	trap - INT TERM
	if ! wait "$pid"; then
		tail -n 30 "$log" >&2
		die "that failed; the whole log is $log"
	fi
}
