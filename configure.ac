# SPDX-License-Identifier: GPL-2.0-or-later

AC_PREREQ([2.69])
AC_INIT([pwsigd], [0.2.0])
AC_CONFIG_SRCDIR([pwsigd/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects no-define tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
PKG_PROG_PKG_CONFIG

dnl PWSIG_NEED_PROG(VARIABLE, PROGRAM, PURPOSE)
AC_DEFUN([PWSIG_NEED_PROG], [
  AC_ARG_VAR([$1], [$2, $3])
  AC_PATH_PROG([$1], [$2], [], [$PATH:/usr/sbin:/sbin])
  AS_IF([test -z "$$1"], [AC_MSG_ERROR([$2 is needed $3])])
])
PWSIG_NEED_PROG([PYTHON], [python3], [to run the code generators])
PWSIG_NEED_PROG([CLANG], [clang], [to compile the eBPF programs])
PWSIG_NEED_PROG([BPFTOOL], [bpftool], [to embed the eBPF programs])

dnl FRR ------------------------------------------------------------------

AC_ARG_WITH([frr-source],
  [AS_HELP_STRING([--with-frr-source=DIR],
    [source of the installed FRR, configured in place with the same options])])
AC_ARG_WITH([frr-libdir],
  [AS_HELP_STRING([--with-frr-libdir=DIR],
    [where libfrr.so.0 is @<:@the libdir of that source@:>@])])

AS_IF([test ! -f "$with_frr_source/lib/libfrr.h"],
  [AC_MSG_ERROR([give FRR's source with --with-frr-source=DIR; on Debian, tools/build does it all])])
AC_SUBST([FRR_SOURCE], [$(cd "$with_frr_source" && pwd)])
frr_generated="lib/clippy lib/route_types.h lib/version.h"
AS_IF([test -f "$FRR_SOURCE/lib/mgmt.proto"],
  [frr_generated="$frr_generated lib/mgmt.pb-c.h"])
for file in config.h $frr_generated; do
  AS_IF([test ! -f "$FRR_SOURCE/$file"],
    [AC_MSG_ERROR([$FRR_SOURCE has no $file: run its configure there, then make $frr_generated])])
done

# Prints the value that FRR's configure gave to a variable.
frr_setting() (
  raw() { sed -n "s/^$[1] = //p" "$FRR_SOURCE/Makefile"; }
  prefix=$(raw prefix)
  eval "exec_prefix=\"$(raw exec_prefix)\""
  eval "echo \"$(raw "$[1]")\""
)

AC_MSG_CHECKING([for FRR's version])
AC_SUBST([FRR_VERSION], [$(frr_setting PACKAGE_VERSION)])
AC_MSG_RESULT([$FRR_VERSION])

frr_libdir=${with_frr_libdir:-$(frr_setting libdir)}
AS_IF([test ! -f "$frr_libdir/libfrr.so.0"],
  [AC_MSG_ERROR([$frr_libdir has no libfrr.so.0: install FRR, or give --with-frr-libdir=DIR])])
AC_SUBST([FRR_LIBS], ["-L$frr_libdir -l:libfrr.so.0 -Wl,-rpath,$frr_libdir"])
AC_SUBST([FRR_LIBDIR], [$frr_libdir])
AC_SUBST([FRR_CONFDIR],
  [$(sed -n 's/^C_PATH="\(.*\)${suffix}".*/\1/p' "$FRR_SOURCE/tools/frrcommon.sh")])
AC_SUBST([FRR_BINDIR], [$(frr_setting bindir)])
AC_SUBST([FRR_SBINDIR], [$(frr_setting sbindir)])
AC_SUBST([FRR_SYSCONFDIR], [$(frr_setting sysconfdir)])
AC_SUBST([VTYSH_LIBS], ["$(frr_setting LIBREADLINE) $(frr_setting LIBPAM)"])

dnl Libraries ------------------------------------------------------------

PKG_CHECK_MODULES([DEPS], [libyang >= 2 json-c libbpf >= 1 libmnl libcrypto
  libmicrohttpd >= 0.9.71])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
  [AC_MSG_WARN([make check will need cmocka])
   CMOCKA_LIBS=-lcmocka])

# Warnings are about our code, not that of the libraries.
DEPS_CFLAGS=$(echo " $DEPS_CFLAGS" | sed 's/ -I/ -isystem /g')

# clang does not look in the host's multiarch folder when it targets eBPF.
AC_SUBST([MULTIARCH], [$($CC -print-multiarch 2>/dev/null)])

AC_ARG_ENABLE([werror],
  [AS_HELP_STRING([--disable-werror], [do not stop at a compiler warning])])
AS_IF([test "$enable_werror" != no], [WERROR=-Werror])
AC_SUBST([WERROR])

m4_include([pwsigd/manage/modules.m4])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
