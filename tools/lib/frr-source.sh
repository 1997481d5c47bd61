# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Debian's frr package has libfrr but not its headers. These functions put the
# source of the installed version in $deps/frr and configure it as Debian did.

: "${deps:?common.sh comes first}"

# Writes a deb-src twin of each of the system's apt sources into a folder.
derive_apt_sources() {
	local out=$1 list parts file

	eval "$(apt-config shell list Dir::Etc::sourcelist/f \
		parts Dir::Etc::sourceparts/d)"
	for file in "$list" "$parts"*.list; do
		[[ -f $file ]] || continue
		sed -nE 's/^\s*deb\s/deb-src /p' "$file"
	done >"$out/one-line.list"
	for file in "$parts"*.sources; do
		[[ -f $file ]] || continue
		sed -E 's/^Types:.*/Types: deb-src/I' "$file"
		echo
	done >"$out/deb822.sources"
}

fetch_frr() {
	local version=$1 log=$2 work=$deps/apt
	local apt=(apt-get -o Dir::Etc::sourcelist=/dev/null
		-o "Dir::Etc::sourceparts=$work/sources"
		-o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work/cache"
		-o APT::Sandbox::User=root -o Acquire::Retries=3)

	rm -rf "$work" "$deps/frr"
	mkdir -p "$work"/{sources,lists/partial,cache}
	derive_apt_sources "$work/sources"
	# A third party's repository may well offer no source packages.
	"${apt[@]}" update >>"$log" 2>&1 || true
	(cd "$work" && "${apt[@]}" source --download-only "frr=$version") \
		>>"$log" 2>&1 ||
		die "apt has no source for the installed frr $version (see $log);" \
			"upgrade frr, or use configure --with-frr-source=DIR"
	logged "$log" dpkg-source -x "$work"/frr_*.dsc "$deps/frr"
	rm -rf "$work"
}

# The options are those of debian/rules, less the manuals and the RPKI module,
# which change neither libfrr nor vtysh.
configure_frr() (
	local log=$1 version=$2 libdir options
	local generated=(lib/clippy lib/route_types.h lib/version.h)

	case $version in
	8.*)
		options=(--sysconfdir=/etc/frr --localstatedir=/var/run/frr
			--disable-scripting --disable-pim6d)
		;;
	*)
		options=(--sysconfdir=/etc --localstatedir=/var --runstatedir=/run
			--enable-scripting --enable-pim6d)
		generated+=(lib/mgmt.pb-c.h)
		;;
	esac
	libdir=/usr/lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)/frr
	cd "$deps/frr" || exit
	logged "$log" autoreconf -i
	logged "$log" ./configure --prefix=/usr --sbindir=/usr/lib/frr \
		--libdir="$libdir" --with-moduledir="$libdir/modules" \
		--with-vtysh-pager=/usr/bin/pager --with-libpam \
		--disable-dependency-tracking --disable-doc \
		--disable-protobuf --disable-zeromq "${options[@]}" \
		--enable-snmp --enable-fpm --enable-ospfapi --enable-bgp-vnc \
		--enable-multipath=256 --enable-user=frr --enable-group=frr \
		--enable-vty-group=frrvty --enable-configfile-mask=0640 \
		--enable-logfile-mask=0640
	# clippy runs for a moment, so optimizing it would only cost time.
	logged "$log" make -j"$(nproc)" CFLAGS=-O0 "${generated[@]}"
)

# Several checkouts may share $deps, hence the lock.
provide_frr_source() {
	local stamp=$deps/frr/.pwsigd-ready log=$deps/frr.log version

	version=$(dpkg-query -W -f '${source:Version}' frr)
	mkdir -p "$deps"
	{
		flock 9
		[[ -f $stamp && $(<"$stamp") == "$version" ]] && return
		: >"$log"
		say "Fetching the source of frr $version"
		fetch_frr "$version" "$log"
		say "Configuring it, which takes a minute or two"
		configure_frr "$log" "$version"
		echo "$version" >"$stamp"
	} 9>"$deps/frr.lock"
}
