# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# The functions that the transcripts' steps may call.

# Runs the scenario on standard input through the model, and prints summary.json.
simulate() {
	cat >scenario.toml
	mwlb simulate --json scenario.toml
}

# Runs the scenario on standard input through the model, and prints series.json.
series() {
	cat >scenario.toml
	mwlb simulate --out model scenario.toml >/dev/null
	cat model/series.json
}

# Prints the series of a radio that follows the trace on standard input, in bins of 2 s.
follow() {
	cat >trace.csv
	printf 'duration_s = 2000\nworking.trace = "trace.csv"\nlsp = [{ load = 0 }]\n' | series
}

# trace TEXT: follows a trace that is given with printf's escapes.
trace() {
	printf %b "$1" | follow
}

# named NAME...: prints a scenario with LSPs of these names, which may use printf's escapes.
named() {
	printf 'duration_s = 0.1\n[working]\nrates = 100\n'
	printf '[[lsp]]\nname = "%b"\nload = 1\n' "$@"
}

# bytes FIRST LAST: prints the escapes of the bytes in that range.
bytes() {
	for byte in $(seq "$1" "$2"); do
		printf '\\0%o' "$byte"
	done
}

# Passes standard input on, after a byte-order mark.
marked() {
	printf '\357\273\277'
	cat
}

# rates RATE...: simulates an LSP for each, which sends a frame for each kbit/s of it.
rates() {
	{
		printf 'duration_s = 1\nworking.rates = "400Gbit"\n'
		for rate; do
			printf "[[lsp]]\nname = '%s'\nload = %s\nframe_bytes = 125\n" "$rate" "$rate"
		done
	} | simulate
}

# spans TIME...: simulates an LSP for each, which sends a frame for each millisecond of it.
spans() {
	{
		printf 'duration_s = 180000\nworking = { rates = 1000, report_period_ms = 60000 }\n'
		for span; do
			printf "[[lsp]]\nname = '%s'\nload = [[0, 1], [%s, 0]]\nframe_bytes = 125\n" "$span" "$span"
		done
	} | simulate
}

# fade SETTING...: simulates a fade with two LSPs. A setting is a line of TOML with a dotted key,
# and one that begins with "lsp." goes to the second LSP.
fade() {
	{
		for line in 'duration_s = 8' 'ends.wtr_s = 1' 'working.rates = [[0, 140], [1, 70], [3, 140]]'; do
			case " $*" in *" ${line%% *} ="*) ;; *) echo "$line" ;; esac
		done
		printf '%s\n' "$@" | sed '/^lsp\./d'
		printf '[[lsp]]\nload = 50\n[[lsp]]\n'
		case " $*" in *" lsp.load ="*) ;; *) echo 'load = 30' ;; esac
		printf '%s\n' "$@" | sed -n 's/^lsp\.//p'
	} | simulate
}

# repeat COUNT FORMAT: prints FORMAT so many times, with the numbers from 16 on for each %d.
repeat() {
	format=$(printf %b "$2") awk -v count="$1" 'BEGIN {
		for (n = 16; n < 16 + count; n++) printf ENVIRON["format"] "\n", n, n, n
	}'
}

# Checks the node file on standard input.
check() {
	cat >node.toml
	mwlb check --json node.toml
}

# flags COMMAND...: prints each command with the flags that its help lists.
flags() {
	for command; do
		# shellcheck disable=SC2086 # A command may have two words.
		mwlb $command --help >help
		echo "mwlb $command" "$(sed -nE 's/^ +(-.), (--[a-z-]+).*/\2=\1/p; s/^ +(--[a-z-]+).*/\1=/p' help |
			sed -E 's/(.*)=(-.)/\1= \2=\1/' | tr '\n' ' ')"
	done
}

# story FOLDER: prints the switches and the first balancer's events of a run in the lab, numbered.
story() {
	grep -E '^ +"(lsp|to|at_s)":' "$1/summary.json" | tr -d ' ",\n' | grep -oE 'lsp:[a-z0-9]+to:[a-z]+' |
		sed -E 's/lsp:(.*)to:/switch \1 to /' | in_order_of_each
	while read -r event; do
		for key in kind reason radio lsp state; do
			echo "$event" | sed -nE "s/.*\"$key\":\"([^\"]*)\".*/\1/p"
		done | paste -sd' '
	done <"$1/events-sp.jsonl" | without_warm_up | without_verifying | in_order_of_each
}

# Numbers the lines of each LSP, and those about none. The order among LSPs hangs on BFD's jitter.
in_order_of_each() {
	awk '{ key = match($0, /lsp[0-9]+/) ? substr($0, RSTART, RLENGTH) : "all"; print key, ++n[key], $0 }' |
		sort -k1,1 -k2,2n
}

# A shed LSP's gate opens for a moment and closes again, which the release did not do.
without_verifying() {
	awk '$2 == "verifying" { open[$4] = 1; next } open[$4] && $5 == "shed" { open[$4] = 0; next } 1'
}

# What the balancer sees before the first fade or cut depends on how fast the lab was set up.
without_warm_up() {
	awk '$1 != "lsp" || $2 == "session-down" { begun = 1 } begun'
}

# dummies NAME...: makes Ethernet devices, whose indexes count from $first, or else from 100.
dummies() {
	index=${first:-100}
	for name; do
		echo "link add $name index $index address 02:00:00:00:01:$(printf %02x "$index") mtu 1600 up type dummy"
		index=$((index + 1))
	done | ip -batch -
}

# modes FOLDER: prints its files with their permissions.
modes() {
	cd "$1" && echo "$1" "$(stat -c %n=%a -- * | tr '\n' ' ')"
}

# values FOLDER: prints its files that can be read, with their contents.
values() {
	printf %s "$1"
	for file in "$1"/*; do
		read -r value <"$file" && printf ' %s=%s' "${file##*/}" "$value"
	done 2>/dev/null
	echo
}

# takes FILE VALUE...: writes each value, and prints what the file then holds.
takes() {
	file=$1
	shift
	printf %s "${file##*/}"
	for value; do
		echo "$value" >"$file"
		read -r value <"$file"
		printf ' %s' "$value"
	done
	echo
}

# fields SYSTEM: prints the fields of its tracepoints, with their types.
fields() {
	for event in /sys/kernel/tracing/events/"$1"/*/; do
		echo "$(basename "$event")" "$(sed -nE '/common_/d; s/^\tfield:(__data_loc )?(.*) ([a-z_]+);.*/\3=\2/p' \
			"$event/format" | tr '\n' ' ')"
	done
}

# knob KEY FILE VALUE...: gives each value to a balancer of its own under that key of a node file,
# and prints what the balancer's file in sysfs then holds.
knob() {
	key=$1 file=$2 number=0
	shift 2
	for value; do
		printf '[[balancer]]\ndev = "d%d"\nobserve_only = true\n%s = %s\n' $((number += 1)) "$key" "$value" >&3
	done 3>node.toml
	mwlb apply --quiet node.toml
	number=0
	for value; do
		number=$((number + 1))
		read -r held <"/sys/class/net/d$number/lb_monitor/$file"
		echo "$key = $value gives $held"
	done
}

# Builds the network of nodes/near.toml and nodes/far.toml. This namespace has a balancer and one
# end of the groups, the namespace "radio" has the radio, and "far" has the other end.
network() {
	ip -batch - <<-END
		netns add radio
		netns add far
		link add eth0 index 10 mtu 1700 up type veth peer name eth0 mtu 1700 netns radio
		link add eth1 index 11 mtu 1700 up type veth peer name eth1 mtu 1700 netns far
	END
	ip netns exec radio sh -ec '
		ip link add eth1 mtu 1700 up type veth peer name eth0 mtu 1700 netns far
		ip link set eth0 up
		ip link add link eth0 name epi0 up type epi
		modprobe pt_sim port=epi0 air=eth1 rate_kbit=10000'
	ip -n far link set eth0 up
	ip -n far link set eth1 up
}

# Starts about 1.6 Mbit/s each way on each of the two pseudowires.
traffic() {
	for number in 1 2; do
		ip address add "10.0.$number.1/24" dev "wire$number"
		ip -n far address add "10.0.$number.2/24" dev "wire$number"
		ping -q -i 0.007 -s 1372 "10.0.$number.2" >/dev/null 2>&1 &
	done
}

# weather KBIT: sets the rate of the network's radio.
weather() {
	ip netns exec radio sh -c "echo $1 >/sys/class/net/epi0/pt_sim/rate_kbit"
}

# Runs a command at the far end.
far() {
	ip netns exec far "$@"
}

# Runs a command as a user without privilege.
nobody() {
	setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
}

# Runs the released mwlb.
released() {
	"$ROOT/target/released/mwlb" "$@"
}
