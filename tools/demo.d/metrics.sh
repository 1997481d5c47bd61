# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash

say "Metrics through an outage: site1 --- edge1 === edge2 --- site2"

nodes site1 edge1 edge2 site2
cable site1 eth0 edge1 customer
cable edge1 core edge2 core 1600
cable edge2 customer site2 eth0

for n in 1 2; do
	other=$((3 - n))
	address "site$n" eth0 "10.1.0.$n/24"
	address "edge$n" lo "192.0.2.$n/32"
	address "edge$n" core "198.51.100.$n/30"
	route "edge$n" "192.0.2.$other/32" "198.51.100.$other"
	router "edge$n" <<-END
	pwsig
	 router-id 192.0.2.$n
	 metrics listen 127.0.0.1 port 9630
	 xconnect acme
	  attachment customer
	  segment core
	   peer 192.0.2.$other
	   pw-id 100
	END
done
wait_until_up acme edge1 edge2

# scrape PATTERN: fails if no line matches, even after some seconds.
scrape() {
	local command="curl -s --noproxy '*' 127.0.0.1:9630/metrics | grep -E '^pwsig_($1)'"
	local deadline=$((SECONDS + UP_TIMEOUT))

	until on edge1 sh -c "$command" >/dev/null || ((SECONDS > deadline)); do
		sleep 0.2
	done
	run edge1 sh -c "$command"
}

run site1 ping -c 3 -i 0.2 -w 10 10.1.0.2
scrape "xconnect_up|neighbor_up|end_receive"

run site2 ip link set eth0 down
scrape xconnect_reason
show edge1 "show pwsig xconnect state down"

run site2 ip link set eth0 up
wait_until_up acme edge1 edge2
scrape "xconnect_up|xconnect_state_changes"
