# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Debian roots, made by debootstrap from the system's own mirror and kept in
# $deps/roots. Their mounts exist only in the namespaces of the command that
# runs in them, so a root can be deleted at any time.

: "${deps:?common.sh comes first}"

roots=$deps/roots

suite_of() {
	case $1 in
	12) echo bookworm ;;
	13) echo trixie ;;
	*) die "Debian '$1' is not supported: give 12 or 13" ;;
	esac
}

# system_mirror LABEL: prints where this system gets the archive of that label.
system_mirror() {
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# enter ROOT [SOURCE:TARGET...] -- COMMAND...: runs a command in a root, with
# folders of the host mounted in it. All that it starts ends with it.
enter() {
	# shellcheck disable=SC2016
	unshare --mount --pid --fork --kill-child bash -ec '
		root=$1
		shift
		# Tests make namespaces, which wants / to be a mount point.
		mount --bind "$root" "$root"
		mount -t proc proc "$root/proc"
		mount -t sysfs -o ro sysfs "$root/sys"
		mount --rbind /dev "$root/dev"
		mount -t tmpfs -o mode=755 tmpfs "$root/run"
		while [[ $1 != -- ]]; do
			mkdir -p "$root${1##*:}"
			mount --bind "${1%:*}" "$root${1##*:}"
			shift
		done
		shift
		cd "$root"
		pivot_root . mnt
		umount -l /mnt
		unset "${!CCACHE_@}" PWSIGD_DEPS PWSIGD_BUILD TMPDIR
		export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C.UTF-8 HOME=/root
		"$@"
		exit' enter "$@"
}

bootstrap() {
	local root=$1 suite=$2 log=$3 mirror

	[[ $(system_mirror Debian) ]] || apt-get update -qq
	mirror=$(system_mirror Debian)
	[[ $mirror ]] || die "apt's sources have no Debian mirror"
	logged "$log" unshare --mount debootstrap --variant=minbase \
		"$suite" "$root" "$mirror"
	mirror=$(system_mirror Debian-Security)
	[[ ! $mirror ]] ||
		echo "deb $mirror $suite-security main" >>"$root/etc/apt/sources.list"
	prepare_root "$root"
}

prepare_root() {
	local root=$1

	# How this system reaches its mirror, such as by a proxy.
	apt-config dump | grep -E '^Acquire::(https?::|Check-)' \
		>"$root/etc/apt/apt.conf.d/50host" || true
	cp /etc/hosts "$root/etc/hosts"
	echo 'Acquire::Languages "none"; Acquire::Retries "3";' \
		>"$root/etc/apt/apt.conf.d/50lean"
	echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/lean"
	# Installing FRR must not start it in the host's network.
	printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
	chmod +x "$root/usr/sbin/policy-rc.d"
}

# provide_root RELEASE: makes $roots/RELEASE-router, a minimal system with FRR,
# and its copy $roots/RELEASE-builder, where builds install what they need.
provide_root() {
	local router=$roots/$1-router builder=$roots/$1-builder
	local log=$roots/$1.log suite packages

	suite=$(suite_of "$1") || exit
	need_root "making a Debian root"
	install_packages root
	mkdir -p "$roots"
	{
		flock 9
		# The mirror drops old versions, so roots are not kept for ever.
		[[ -f $builder/.ready && $(find "$builder/.ready" -mtime -14) &&
			$(<"$builder/.ready") == "$(packages_of router)" ]] && return
		say "Making a Debian $1 root, which takes a minute or two"
		: >"$log"
		rm -rf --one-file-system "$router" "$builder"
		bootstrap "$router" "$suite" "$log"
		mapfile -t packages < <(packages_of router)
		logged "$log" enter "$router" -- apt-get update
		logged "$log" enter "$router" -- env DEBIAN_FRONTEND=noninteractive \
			apt-get install -y --no-install-recommends "${packages[@]}"
		enter "$router" -- apt-get clean
		cp -a "$router" "$builder"
		packages_of router >"$builder/.ready"
	} 9>"$roots/$1.lock"
}
