# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash

say "An Ethernet pseudowire: ce1 --- pe1 === pe2 --- ce2"

nodes ce1 pe1 pe2 ce2
cable ce1 eth0 pe1 customer
cable pe1 core pe2 core 1600
cable pe2 customer ce2 eth0

address ce1 eth0 10.1.0.1/24
address ce2 eth0 10.1.0.2/24

for n in 1 2; do
	other=$((3 - n))
	address "pe$n" lo "192.0.2.$n/32"
	address "pe$n" core "198.51.100.$n/30"
	route "pe$n" "192.0.2.$other/32" "198.51.100.$other"
	router "pe$n" <<-END
	pwsig
	 router-id 192.0.2.$n
	 xconnect acme
	  attachment customer
	  segment core
	   peer 192.0.2.$other
	   pw-id 100
	END
done
wait_until_up acme pe1 pe2

show_configuration pe1
run ce1 ping -c 3 -i 0.2 -w 10 10.1.0.2
show pe1 "show pwsig xconnect"
show pe1 "show pwsig xconnect acme"
