# SPDX-License-Identifier: GPL-2.0-or-later
#
# No package has libfrr's headers, so the build needs the configured source of
# the installed frr. doc/building.md says how to get it.
#
#   rpmbuild -tb pwsigd-VERSION.tar.gz --define 'frr_source DIR'

%bcond_without grpc
%bcond_without netconf

# Distributions and FRR's own packages put the daemons in different places.
%define frr_setting() %(make -s -C '%{?frr_source}' -o Makefile --eval 'setting: ; @echo $(%1)' setting 2>/dev/null || echo /unknown)
%global frr_sbindir %{frr_setting sbindir}
%global frr_moduledir %{frr_setting moduledir}
%{!?frr_release:%global frr_release %(rpm -q --quiet frr && rpm -q --qf '%%{EVR}' frr || echo 0)}
%global own_dir %{_libexecdir}/%{name}

# libfrr is private to the frr package, and the modules to this one.
%global __requires_exclude ^libfrr\\.so
%global __provides_exclude ^pwsigd_.*\\.so
# The programs find libfrr by their run path.
%global __brp_check_rpaths %{nil}

Name:           frr-pwsigd
Version:        0.2.0
Release:        1%{?dist}
Summary:        Pseudowire daemon for FRRouting
License:        GPL-2.0-or-later
Source0:        pwsigd-%{version}.tar.gz

BuildRequires:  bpftool
BuildRequires:  clang
BuildRequires:  frr
BuildRequires:  gcc
BuildRequires:  make
BuildRequires:  pam-devel
BuildRequires:  perl-interpreter
BuildRequires:  pkgconfig(json-c)
BuildRequires:  pkgconfig(libbpf) >= 1
BuildRequires:  pkgconfig(libcap)
BuildRequires:  pkgconfig(libcrypto)
BuildRequires:  pkgconfig(libmicrohttpd) >= 0.9.71
BuildRequires:  pkgconfig(libmnl)
BuildRequires:  pkgconfig(libyang) >= 2
BuildRequires:  python3-devel
BuildRequires:  readline-devel
%if %{with grpc}
BuildRequires:  gcc-c++
BuildRequires:  grpc-plugins
BuildRequires:  pkgconfig(grpc++)
BuildRequires:  pkgconfig(protobuf)
%endif
%if %{with netconf}
BuildRequires:  pkgconfig(libnetconf2)
%endif

Requires:       frr = %{frr_release}
Requires:       %{frr_sbindir}/frr-reload.py
Requires:       gawk
Requires:       logrotate
Requires:       util-linux

%description
pwsigd signals pseudowires with LDP and L2TPv3, switches them between
segments, and makes Linux forward them with eBPF.

The package makes FRR's vtysh, watchfrr, start scripts and frr-reload.py
serve pwsigd like any other daemon. Removing it brings FRR's own back.

%if %{with grpc}
%package grpc
Summary:        The gRPC module of the pseudowire daemon for FRRouting
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description grpc
This module offers FRR's northbound gRPC service, with which programs
configure pwsigd and read its state.
%endif

%if %{with netconf}
%package netconf
Summary:        The NETCONF module of the pseudowire daemon for FRRouting
Requires:       %{name}%{?_isa} = %{version}-%{release}
Recommends:     openssh-server

%description netconf
This module is a NETCONF server, which clients reach as an OpenSSH subsystem
to configure pwsigd, read its state and receive its notifications.
%endif

%prep
%autosetup -n pwsigd-%{version}

%build
%configure --with-frr-source=%{?frr_source} \
    --bindir=%{own_dir} --sbindir=%{own_dir} --disable-werror \
    %{?with_grpc:--enable-grpc} %{?with_netconf:--enable-netconf}
%make_build

%install
%make_install
install -D -m 644 service/frr-pwsigd.logrotate %{buildroot}%{_sysconfdir}/logrotate.d/%{name}

# RPM has no diversions. This runs when either package is installed or updated.
%triggerin -- frr, frr-pythontools
%{own_dir}/pwsigd-service link || :

%posttrans
%{own_dir}/pwsigd-service link || :
%{own_dir}/pwsigd-service restart || :
%{own_dir}/pwsigd-service restore || :

%preun
if [ "$1" -eq 0 ]; then
    %{own_dir}/pwsigd-service withdraw || :
    %{own_dir}/pwsigd-service unlink || :
fi

%files
%license COPYING
%doc README.md doc
%{own_dir}/
%config(noreplace) %{_sysconfdir}/logrotate.d/%{name}
%{_mandir}/man8/pwsigd.8*
%{_datadir}/frr-pwsigd
%dir %{_datadir}/yang
%{_datadir}/yang/frr-pwsigd.yang

%if %{with grpc}
%files grpc
%{frr_moduledir}/pwsigd_grpc.so
%{_datadir}/pwsigd/
%endif

%if %{with netconf}
%files netconf
%{frr_moduledir}/pwsigd_netconf.so
%{_libexecdir}/pwsigd-netconf
%endif

%changelog
* Thu Dec 24 2026 pwsigd maintainers <maintainers@pwsigd.invalid> - 0.2.0-1
- A reload replaces the pwsig block in one transaction.
- An interface that the router needs is not taken as an attachment.
- Upgrades, reinstallation and removal keep the other daemons running.
- logrotate and the support bundle know pwsigd.

* Mon Dec 21 2026 pwsigd maintainers <maintainers@pwsigd.invalid> - 0.1.0-1
- First release.
