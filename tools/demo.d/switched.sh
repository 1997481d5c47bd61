# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash

say "A switched pseudowire: ce3 --- tpe1 === spe === tpe2 --- ce4"

nodes ce3 tpe1 spe tpe2 ce4
cable ce3 eth0 tpe1 customer
cable tpe2 customer ce4 eth0

address ce3 eth0 10.2.0.3/24
address ce4 eth0 10.2.0.4/24
address spe lo 192.0.2.10/32

for n in 1 2; do
	cable "tpe$n" core spe "core$n" 1600
	address "tpe$n" lo "192.0.2.1$n/32"
	address "tpe$n" core "198.51.100.${n}0/31"
	address spe "core$n" "198.51.100.${n}1/31"
	route "tpe$n" 192.0.2.10/32 "198.51.100.${n}1"
	route spe "192.0.2.1$n/32" "198.51.100.${n}0"
	router "tpe$n" <<-END
	pwsig
	 router-id 192.0.2.1$n
	 xconnect acme
	  attachment customer
	  segment core
	   peer 192.0.2.10
	   pw-id 10$n
	END
done
router spe <<END
pwsig
 router-id 192.0.2.10
 xconnect acme
  segment west
   peer 192.0.2.11
   pw-id 101
  exit
  segment east
   peer 192.0.2.12
   pw-id 102
END
wait_until_up acme tpe1 spe tpe2

show_configuration spe
show spe "show pwsig xconnect"
run ce3 ping -c 3 -i 0.2 -w 10 10.2.0.4
show tpe1 "ping pseudowire acme"
show tpe1 "traceroute pseudowire acme"
