// SPDX-License-Identifier: GPL-2.0-or-later
/* Where the module and the subsystem meet: beside the vty sockets. */
#ifndef PWSIGD_MANAGE_NETCONF_SOCKET_PATH_H
#define PWSIGD_MANAGE_NETCONF_SOCKET_PATH_H

#define NETCONF_SOCKET "pwsigd.netconf"

#endif
