// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Declares the namespaces that common clients get wrong, and that libyang would
 * refuse a request for:
 * - An element without a namespace gets NETCONF's. Many write <config> so, and
 *   in a filter it stands for any namespace (RFC 6241 6.2.1).
 * - ncclient puts the <filter> of a subscription into NETCONF's namespace.
 */
#ifndef PWSIGD_MANAGE_NETCONF_NAMESPACES_H
#define PWSIGD_MANAGE_NETCONF_NAMESPACES_H

/* A copy to free(); NULL if the message has no element. */
char *mend_namespaces(const char *xml);

#endif
