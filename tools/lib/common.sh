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

# copy_checkout FOLDER: brings a copy up to date, and keeps what was built there.
copy_checkout() {
	mkdir -p "$1"
	rsync -a --delete --exclude=/.git --exclude-from="$top/.gitignore" \
		"$top/" "$1/"
}

# packages_of GROUP...: prints the packages that tools/packages has in them.
packages_of() {
	awk -v groups=" $* " -v release="$(cut -d. -f1 /etc/debian_version)" '
		index(groups, " " $1 " ") {
			for (i = 2; i <= NF; i++)
				if (split($i, part, "@") == 1 || part[2] == release)
					print part[1]
		}' "$top/tools/packages" | sort -u
}

# install_packages GROUP...: installs what is missing of those.
install_packages() {
	local missing

	mapfile -t missing < <(comm -23 <(packages_of "$@") \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' |
			sed -n 's/^installed //p' | sort -u))
	((${#missing[@]})) || return 0

	need_root "installing ${missing[*]}"
	say "Installing ${missing[*]}"
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq -y \
		-o DPkg::Lock::Timeout=300 --no-install-recommends "${missing[@]}"
}

prepare_for_vm() {
	install_packages vm
	# tools/vm finds its kernel in apt's lists, which containers lack.
	apt-cache show linux-image-amd64 &>/dev/null || apt-get update -qq
}
