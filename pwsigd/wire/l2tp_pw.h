// SPDX-License-Identifier: GPL-2.0-or-later
/* Between L2TPv3's AVPs and the LDP forms of wire/pw.h (RFC 6073 section 8). */
#ifndef PWSIGD_WIRE_L2TP_PW_H
#define PWSIGD_WIRE_L2TP_PW_H

#include "pwsigd/wire/l2tp.h"
#include "pwsigd/wire/pw.h"

#define L2TP_SUBLAYER_DEFAULT 1
#define L2TP_SEQUENCE_ALL 2

/* RFC 5641 section 2 */
uint16_t l2tp_circuit_status(uint32_t pw_status);
uint32_t l2tp_pw_status(uint16_t circuit_status);

/* A pseudowire's name as this router sees it. L2TPv3 has no AI types. */
struct l2tp_name {
	struct pw_ai group, local, remote;
};

struct l2tp_name l2tp_name_of_fec(const struct pw_fec *fec);
/* From a peer's ICRQ. False if it is longer than any that can be configured. */
bool l2tp_name_decode(const struct l2tp_avps *avps, struct l2tp_name *name);
void l2tp_name_encode(struct writer *w, const struct l2tp_name *name);
/* Names of one local forwarder sort next to each other. */
int l2tp_name_cmp(const struct l2tp_name *a, const struct l2tp_name *b);
bool l2tp_name_same_forwarder(const struct l2tp_name *a,
			      const struct l2tp_name *b);

/* False if the path does not fit the switching point AVP. */
bool l2tp_path_encode(struct writer *w, struct span path);
/* Leaves `path` alone and returns false if the AVP is malformed. */
bool l2tp_path_decode(struct span value, struct blob *path);

#endif
