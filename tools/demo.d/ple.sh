# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash

say "An OC3 private line: program --- west === hub === east --- program"

nodes west hub east
address hub lo 192.0.2.20/32

n=0
for pe in west:east east:west; do
	n=$((n + 1)) far=${pe#*:} pe=${pe%:*}
	cable "$pe" core hub "to-$pe" 1600
	address "$pe" lo "192.0.2.2$n/32"
	address "$pe" core "198.51.100.1${n}0/31"
	address hub "to-$pe" "198.51.100.1${n}1/31"
	route "$pe" 192.0.2.20/32 "198.51.100.1${n}1"
	route hub "192.0.2.2$n/32" "198.51.100.1${n}0"
	router "$pe" <<-END
	pwsig
	 router-id 192.0.2.2$n
	 xconnect line
	  attachment stream /run/frr/line.sock
	  ple service OC3
	  ple jitter-buffer 1000
	  ple endpoint-id $pe expect $far
	  segment core
	   peer 192.0.2.20
	   pw-id 20$n
	END
done
router hub <<END
pwsig
 router-id 192.0.2.20
 xconnect line
  segment west
   peer 192.0.2.21
   pw-id 201
  exit
  segment east
   peer 192.0.2.22
   pw-id 202
END
wait_until_up line hub
show_configuration west

# stream SECONDS [COMMAND...]: runs COMMAND a second into the stream.
stream() {
	"$PYTHON" "${top:?}/tools/lib/ple_stream.py" \
		"${lab:?}"/{west,east}/run/line.sock "$@"
}

echo
say "Three seconds of pseudo-random octets, from west to east"
stream 3

echo
say "Again, but the hub's link to east is too small for the packets for a moment"
stream 3 ip netns exec "${lab_name:?}-hub" sh -c \
	'ip link set to-east mtu 1000; sleep 0.2; ip link set to-east mtu 1600'
show east "show pwsig xconnect line"
