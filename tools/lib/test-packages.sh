# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# The parts of tools/test that check the packages and the ways to build.

: "${top:?common.sh comes first}" "${build:?}" "${roots:?root.sh comes first}"

# What depends most on FRR's version: zebra, vtysh, reload and the northbound.
version_suites=(pwsig_switching_ldp pwsig_cli/test_pwsig_{files,reload}.py
	pwsig_grpc_netconf)

build_debs() {
	local log=$build/deb-$1.log

	: >"$log"
	(logged "$log" tools/in-debian "$1" tools/build-deb) || return
	tools/in-debian "$1" bash -ec '
		. tools/lib/common.sh
		install_packages lintian >/dev/null
		lintian --allow-root --fail-on error build/deb/frr-pwsigd{,-grpc,-netconf}_*.deb'
}

# install_test RELEASE FOLDER FILE: runs tests on a clean root and packages.
install_test() {
	run_pytest unshare --mount "$PYTHON" -m pytest -x "tests/package/$3" \
		--root="$roots/$1-router" --packages="$build/debian-$1/build/$2"
}

test_debs() {
	part "deb-$1" build_debs "$1"
	last_part_passed || return 0
	part "install-$1" install_test "$1" deb test_deb.py
	part "topo-$1" run_pytest tools/in-debian "$1" tests/package/topotests \
		-n 2 --dist loadfile -m "not kernel_mpls" "${version_suites[@]}"
}

test_release() {
	test_debs 12
	part dist tests/package/dist
	part rpm tools/in-debian 12 tests/package/rpm
	last_part_passed || return 0
	part install-rpm install_test 12 rpm test_rpm.py
}
