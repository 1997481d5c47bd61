// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/tc_verdict.h"

#include <linux/pkt_cls.h>

/* Each kind of action has its parameters in one of these attributes. */
#define PARAMETERS_USUAL 2
#define PARAMETERS_FIRST 1

struct action_parameters {
	tc_gen;
};

static const struct {
	const char *kind;
	uint16_t actions;
} classifiers[] = {
	{ "basic", TCA_BASIC_ACT },	  { "bpf", TCA_BPF_ACT },
	{ "flower", TCA_FLOWER_ACT },	  { "fw", TCA_FW_ACT },
	{ "matchall", TCA_MATCHALL_ACT }, { "u32", TCA_U32_ACT },
};

/* The number at `offset` in an attribute, or else TC_ACT_OK. */
static int verdict_at(const struct nlattr *attribute, size_t offset)
{
	int verdict = TC_ACT_OK;

	if (attribute &&
	    mnl_attr_get_payload_len(attribute) >= offset + sizeof(verdict))
		memcpy(&verdict,
		       (uint8_t *)mnl_attr_get_payload(attribute) + offset,
		       sizeof(verdict));
	return verdict;
}

/* After a filter's last action, `pipe` accepts the frame as `pass` does. */
static bool verdict_accepts(int verdict, bool last)
{
	switch (verdict) {
	case TC_ACT_UNSPEC:
	case TC_ACT_RECLASSIFY:
	case TC_ACT_SHOT:
	case TC_ACT_STOLEN:
	case TC_ACT_TRAP:
		return false;
	case TC_ACT_PIPE:
		return last;
	default:
		return true;
	}
}

static bool policer_accepts(const struct nlattr *options, bool last)
{
	int conform =
		verdict_at(netlink_find_nested(options, TCA_POLICE_RESULT), 0);
	int exceed = verdict_at(netlink_find_nested(options, TCA_POLICE_TBF),
				offsetof(struct tc_police, action));

	return verdict_accepts(conform, last) || verdict_accepts(exceed, last);
}

static bool action_accepts(const struct nlattr *action, bool last)
{
	const struct nlattr *name = netlink_find_nested(action, TCA_ACT_KIND);
	const struct nlattr *options =
		netlink_find_nested(action, TCA_ACT_OPTIONS);
	const char *kind = name ? mnl_attr_get_str(name) : "";
	bool first = strmatch(kind, "connmark") || strmatch(kind, "csum") ||
		     strmatch(kind, "ct") || strmatch(kind, "nat");

	if (strmatch(kind, "police"))
		return policer_accepts(options, last);
	options = netlink_find_nested(options, first ? PARAMETERS_FIRST
						     : PARAMETERS_USUAL);
	return verdict_accepts(
		verdict_at(options, offsetof(struct action_parameters, action)),
		last);
}

/* A filter without actions only classifies, and accepts what it matches. */
static bool actions_accept(const struct nlattr *actions)
{
	const struct nlattr *action, *previous = NULL;

	if (!actions)
		return true;
	mnl_attr_for_each_nested(action, actions) {
		if (previous && action_accepts(previous, false))
			return true;
		previous = action;
	}
	return action_accepts(previous, true);
}

static bool accepts(const char *kind, const struct nlattr *options)
{
	if (strmatch(kind, "u32")) {
		const struct nlattr *policer =
			netlink_find_nested(options, TCA_U32_POLICE);

		/* Its hash tables, and the links to them, decide nothing. */
		if (!netlink_find_nested(options, TCA_U32_SEL) ||
		    netlink_find_nested(options, TCA_U32_LINK))
			return false;
		if (policer)
			return policer_accepts(policer, true);
	}
	for (size_t i = 0; i < array_size(classifiers); i++)
		if (strmatch(kind, classifiers[i].kind))
			return actions_accept(netlink_find_nested(
				options, classifiers[i].actions));
	return true;
}

enum tc_verdict tc_verdict_of(const struct nlmsghdr *filter)
{
	const size_t size = sizeof(struct tcmsg);
	const struct nlattr *kind = netlink_find(filter, size, TCA_KIND);
	const struct nlattr *options = netlink_find(filter, size, TCA_OPTIONS);

	/* A priority's heading has no options. */
	if (!kind || !options)
		return TC_DROPS_OR_CONTINUES;
	if (strmatch(mnl_attr_get_str(kind), "bpf") &&
	    netlink_find_nested(options, TCA_BPF_FLAGS))
		return TC_MAY_ACCEPT;
	return accepts(mnl_attr_get_str(kind), options) ? TC_ACCEPTS
							: TC_DROPS_OR_CONTINUES;
}
