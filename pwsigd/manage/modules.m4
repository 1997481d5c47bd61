# SPDX-License-Identifier: GPL-2.0-or-later
#
# The management modules. "make modules" builds them in any tree; these options
# check their libraries and make them part of "make" and "make install".

AC_SUBST([frrmoduledir], [$(frr_setting moduledir)])

# Left to make, since the libraries may be installed after this has run.
AC_SUBST([NETCONF_LIBS], ['$(shell $(PKG_CONFIG) --libs libnetconf2 libyang)'])
AC_SUBST([GRPC_LIBS],
  ['-lgrpc++_reflection $(shell $(PKG_CONFIG) --libs grpc++ protobuf libyang libcrypto)'])

AC_ARG_ENABLE([netconf],
  [AS_HELP_STRING([--enable-netconf], [build and install the NETCONF module])])
AS_IF([test "$enable_netconf" = yes],
  [PKG_CHECK_EXISTS([libnetconf2 >= 2], [],
    [AC_MSG_ERROR([--enable-netconf needs libnetconf2])])])
AM_CONDITIONAL([NETCONF], [test "$enable_netconf" = yes])

# gRPC's headers take twice as long with the usual -g -O2.
: "${CXXFLAGS=-O0}"
AC_PROG_CXX

AC_ARG_ENABLE([grpc],
  [AS_HELP_STRING([--enable-grpc], [build and install the gRPC module])])
AS_IF([test "$enable_grpc" = yes],
  [PKG_CHECK_EXISTS([grpc++ protobuf], [],
    [AC_MSG_ERROR([--enable-grpc needs the gRPC and protobuf libraries])])
   PWSIG_NEED_PROG([PROTOC], [protoc], [for --enable-grpc])
   PWSIG_NEED_PROG([GRPC_CPP_PLUGIN], [grpc_cpp_plugin], [for --enable-grpc])])
AM_CONDITIONAL([GRPC], [test "$enable_grpc" = yes])
