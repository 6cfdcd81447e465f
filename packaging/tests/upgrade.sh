# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by guest: the part "upgrade". The machine has booted with the released packages. /upgrade
# holds today's package mwlb, and the files that DKMS made of today's mwlb-dkms.
#
# Each end bridges its pseudowire pwN to a customer's device, customerN, at which frames are counted.
# They go from a to b, one each millisecond, so a count of lost frames is also a time.

# Traffic flows for so many seconds after a step. That outlasts a return of the ends' sessions.
SETTLING_S=4
# What a restart of an end point may cost. It must not wait for its sessions, which start at one
# packet a second.
MOST_END_OUTAGE_MS=500
# A new end point uses its working path, drained or not, until the other path's session is up. That
# takes up to three of those packets.
MOST_END_STRAYS=3000

customers() {
	local end number
	for end in a b; do
		# Nothing but the test's frames may be counted.
		ip netns exec $end sh -c 'echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6'
		for number in 1 2; do
			ip -n $end link add br$number up type bridge mcast_snooping 0
			join $end customer$number $end port$number
			ip -n $end link set port$number master br$number
		done
		sed 's/^name = "pw\(.\)"/&\nbridge = "br\1"/' /usr/share/doc/mwlb/examples/end-$end.toml >/run/$end.toml
	done
}

# The data of pwN has the inner label 10N, which its checks lack.
count_at_the_radio() {
	local number
	ip netns exec b tc qdisc add dev eth0 clsact
	for number in 1 2; do
		ip netns exec b tc filter add dev eth0 ingress pref $number protocol mpls_uc \
			flower mpls lse depth 2 label 10$number action pass
	done
}

# over_the_radio NUMBER: how many frames of that service have crossed it.
over_the_radio() {
	ip netns exec b tc -s filter show dev eth0 ingress pref "$1" | sed -n 's/.* bytes \([0-9]*\) pkt .*/\1/p'
}

apply_ends() {
	ip netns exec a mwlb apply /run/a.toml && ip netns exec b mwlb apply /run/b.toml
}

# frames END tx|rx NUMBER
frames() {
	ip netns exec "$1" cat "/sys/class/net/customer$3/statistics/$2_packets"
}

# under_traffic WHAT COMMAND MOST-LOST MOST-STRAYS
# The command must succeed, and cost each service at most MOST-LOST frames. At most MOST-STRAYS of
# the drained service's frames may cross the radio, and all of the pinned one's must.
under_traffic() {
	local number sent=() received=() crossed=() lost
	for number in 1 2; do
		sent[number]=$(frames a tx $number) received[number]=$(frames b rx $number)
		crossed[number]=$(over_the_radio $number)
	done
	send customer1 customer2 &
	sleep 1
	check "$1" 0 "$2"
	sleep $SETTLING_S
	ip netns exec a sh -c 'echo stop >/proc/net/pktgen/pgctrl'
	wait
	for number in 1 2; do
		sent[number]=$(($(frames a tx $number) - sent[number]))
		received[number]=$(($(frames b rx $number) - received[number]))
		crossed[number]=$(($(over_the_radio $number) - crossed[number]))
		lost=$((sent[number] - received[number]))
		check "pw$number loses at most $3 frames by that: $lost of ${sent[number]}" 0 \
			"((${sent[number]} > SETTLING_S * 1000 && $lost >= 0 && $lost <= $3))"
	done
	check "the radio carries pw1, and at most $4 frames of pw2: ${crossed[2]}" 0 \
		"((${crossed[1]} >= ${received[1]} && ${crossed[2]} <= $4))"
}

# check_drain WHEN
check_drain() {
	check "$1, the link is drained" 0 'mwlb metrics | grep "^mwlb_balancer_draining.* 1$"'
	check "its gate is closed" 0 'mwlb status | grep "^  data .* closed "'
	check "that service is on the other path" 0 'ip netns exec a mwlb status | grep "^pw2 .* protection "'
	check "the pinned one is on the radio" 0 'ip netns exec a mwlb status | grep "^pw1 .* working "'
}

# As the two packages are installed, less the minutes of DKMS's build.
install_packages() {
	cp -r /upgrade/modules/. "/usr/lib/modules/$(uname -r)" && dpkg --install /upgrade/mwlb_*.deb
}

restart_balancer() {
	systemctl stop mwlb && modprobe -r lb_monitor && systemctl start mwlb
}

# The two ends share this kernel's module, so both restart.
restart_ends() {
	ip netns exec a mwlb down && ip netns exec b mwlb down && modprobe -r mpls_tp && apply_ends
}

# restart_end END
restart_end() {
	ip netns exec "$1" mwlb down && ip netns exec "$1" mwlb apply "/run/$1.toml"
}

# build_of MODULE: a sum that differs from one build of a loaded module to another.
build_of() {
	cksum <"/sys/module/$1/notes/.note.gnu.build-id"
}

# shellcheck disable=SC2016
upgrade() {
	local released thread
	wire
	check "the release applies its file" 15 'systemctl is-active mwlb'
	sed -i 's/^name = "voice"/&\npinned = true/' /etc/mwlb/node.toml
	cp /etc/mwlb/node.toml /run/node.toml
	join_ends
	customers
	count_at_the_radio
	check "it takes a pinned service, and two end points" 0 'systemctl reload mwlb && apply_ends'
	check "their LSPs come up" 10 'ip netns exec a mwlb status --check'
	check "it drains the link" 0 'mwlb drain eth1'
	sleep 1
	check_drain "before the upgrade"
	released=$(build_of lb_monitor; build_of mpls_tp)
	# The source must keep its pace while dpkg has the processor.
	grep -l '^kpktgend' /proc/[0-9]*/comm | cut -d / -f 3 | while read -r thread; do
		chrt --fifo --pid 1 "$thread"
	done

	under_traffic "today's packages can be installed" install_packages 0 0
	check "the command is today's" 0 'mwlb help agent'
	check "the node file is as it was" 0 'cmp /run/node.toml /etc/mwlb/node.toml'
	check "the service is still active and enabled" 0 'systemctl is-active mwlb && systemctl is-enabled mwlb'
	under_traffic "the files can be applied to the released modules" 'systemctl reload mwlb && apply_ends' 0 0
	check_drain "after the upgrade"

	under_traffic "the balancer restarts" restart_balancer 0 0
	check "the service that minds its ports now runs" 0 'systemctl is-active mwlb-keep'
	check_drain "after that restart"

	under_traffic "the end points restart" restart_ends $MOST_END_OUTAGE_MS $MOST_END_STRAYS
	check "both modules are today's" 0 \
		"{ build_of lb_monitor; build_of mpls_tp; } | grep -cvxF '$released' | grep -x 2"
	check_drain "after theirs"
	under_traffic "the sending end restarts alone" 'restart_end a' $MOST_END_OUTAGE_MS $MOST_END_STRAYS
	under_traffic "the receiving end restarts alone" 'restart_end b' $MOST_END_OUTAGE_MS $MOST_END_STRAYS
	check_drain "after those"
	check "undrain opens the gate" 2 'mwlb undrain eth1 && mwlb status | grep "^  data .* open "'
}
