# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Locations and small functions that the scripts in tools/ share.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$top/build
# A build folder remembers where its dependencies are.
deps=$(dirname "$(realpath -m "$build/frr-source")")
[[ -d $build/frr-source ]] || deps=$build/deps
deps=$(realpath -m "${PWSIGD_DEPS:-$deps}")
export top build deps

# Debian's Python modules are invisible to any other python3 on the PATH.
export PYTHON=/usr/bin/python3
export PATH=$PATH:/usr/sbin:/sbin

say() {
	printf '==> %s\n' "$*"
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# Prints the comment that opens the running script, below its licence line.
usage() {
	sed -n '4,/^[^#]/s/^# \?//p' "$0"
}

need_root() {
	((EUID == 0)) || die "$1 needs root: run it with sudo"
}

# logged LOG COMMAND...: runs a noisy command, and shows its output on failure.
logged() {
	local log=$1
	shift
	"$@" >>"$log" 2>&1 && return
	tail -n 30 "$log" >&2
	die "'$*' failed; its whole output is in $log"
}

# install_packages GROUP...: installs what is missing of tools/packages' groups.
install_packages() {
	local missing

	mapfile -t missing < <(comm -23 \
		<(awk -v groups=" $* " \
			'index(groups, " " $1 " ") { for (i = 2; i <= NF; i++) print $i }' \
			"$top/tools/packages" | sort -u) \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' |
			sed -n 's/^installed //p' | sort -u))
	((${#missing[@]})) || return 0

	need_root "installing ${missing[*]}"
	say "Installing ${missing[*]}"
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq -y \
		-o DPkg::Lock::Timeout=300 --no-install-recommends "${missing[@]}"
}
