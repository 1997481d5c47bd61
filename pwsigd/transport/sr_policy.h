// SPDX-License-Identifier: GPL-2.0-or-later
/* The next hops and labels of a segment-routing policy that pathd installed. */
#ifndef PWSIGD_TRANSPORT_SR_POLICY_H
#define PWSIGD_TRANSPORT_SR_POLICY_H

#include "pwsigd/wire/octets.h"

struct sr_policy;

struct sr_policy *sr_policy_new(const struct ipaddr *endpoint, uint32_t color);
void sr_policy_free(struct sr_policy **policy);
/* This address has the policy's route, or none while the policy is down. */
const struct ipaddr *sr_policy_address(const struct sr_policy *policy);

#endif
