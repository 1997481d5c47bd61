// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/kernel/tc.h"

#include "pwsigd/kernel/tc_verdict.h"

#include "lib/log.h"

#include <bpf/libbpf.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#define PROGRAM_PREFIX "pwsig_"
/* The handle's low bits tell the next daemon, of any version, what else to
 * undo. */
#define HANDLE 0x70770000U
#define OWN_QDISC 1U
#define OWN_PROMISCUITY 2U
#define OWNED (OWN_QDISC | OWN_PROMISCUITY)
/* Filters of different kinds cannot share a priority. */
#define EGRESS_PRIORITY_LAST 64
/* A filter that is added without a priority gets one just before this. */
#define INGRESS_PRIORITY 65000

#define HOOK(ifindex_, point)                                     \
	(&(struct bpf_tc_hook){ .sz = sizeof(struct bpf_tc_hook), \
				.ifindex = (ifindex_),            \
				.attach_point = (point) })

struct filter {
	/* 0 for none. */
	uint16_t priority;
	uint32_t handle, program_id;
};

/* What a dump finds in one direction. */
struct survey {
	/* A second is left by a daemon that died while changing the handle. */
	struct filter ours[2];
	bool any, foreign;
	/* The latest priorities that others use with none free in between. */
	uint16_t run_first, run_last;
	struct tc_order order;
};

struct visitor {
	void (*visit)(ifindex_t ifindex, uint32_t program_id, void *arg);
	void *arg;
};

static int tc_request(uint16_t type, uint16_t flags, ifindex_t ifindex,
		      uint32_t parent, mnl_cb_t reply, void *arg)
{
	struct netlink_buffer request;
	struct nlmsghdr *message =
		netlink_start(&request, type, flags, sizeof(struct tcmsg));
	struct tcmsg *tc = mnl_nlmsg_get_payload(message);

	tc->tcm_ifindex = ifindex;
	tc->tcm_parent = parent;
	return netlink_ask(message, reply, arg);
}

static bool is_of_kind(const struct nlmsghdr *message, const char *kind)
{
	const struct nlattr *attribute =
		netlink_find(message, sizeof(struct tcmsg), TCA_KIND);

	return attribute && strmatch(mnl_attr_get_str(attribute), kind);
}

/* The ID of the filter's program if that is one of ours, or 0. */
static uint32_t our_program(const struct nlmsghdr *message)
{
	const struct nlattr *option,
		*options = netlink_find(message, sizeof(struct tcmsg),
					TCA_OPTIONS);
	const char *name = "";
	uint32_t id = 0;

	if (!options || !is_of_kind(message, "bpf"))
		return 0;
	mnl_attr_for_each_nested(option, options) {
		if (mnl_attr_get_type(option) == TCA_BPF_NAME)
			name = mnl_attr_get_str(option);
		else if (mnl_attr_get_type(option) == TCA_BPF_ID)
			id = mnl_attr_get_u32(option);
	}
	return strncmp(name, PROGRAM_PREFIX, strlen(PROGRAM_PREFIX)) ? 0 : id;
}

/* A dump gives the filters in the order in which they run. */
static void note_foreign(struct survey *found, const struct nlmsghdr *message,
			 uint16_t priority)
{
	const struct nlattr *chain =
		netlink_find(message, sizeof(struct tcmsg), TCA_CHAIN);
	enum tc_verdict verdict = tc_verdict_of(message);

	found->foreign = true;
	if ((chain && mnl_attr_get_u32(chain)) || found->order.overtaken ||
	    priority > INGRESS_PRIORITY)
		return;
	if (!found->run_first || priority > found->run_last + 1)
		found->run_first = priority;
	found->run_last = priority;
	if (verdict != TC_DROPS_OR_CONTINUES && found->run_first > 1)
		found->order.overtaken = priority;
	else if (verdict == TC_ACCEPTS && !found->order.in_the_way)
		found->order.in_the_way = priority;
}

static uint16_t ingress_priority(const struct survey *found)
{
	return found->order.overtaken || found->run_last == INGRESS_PRIORITY
		       ? found->run_first - 1
		       : INGRESS_PRIORITY;
}

static int note_filter(const struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);
	struct filter filter = { TC_H_MAJ(tc->tcm_info) >> 16, tc->tcm_handle,
				 our_program(message) };
	struct survey *found = arg;

	found->any = true;
	if ((filter.handle & ~OWNED) == HANDLE && filter.program_id)
		found->ours[found->ours[0].priority != 0] = filter;
	/* The kernel lists each priority once more, without a handle. */
	else if (filter.handle || !is_of_kind(message, "bpf"))
		note_foreign(found, message, filter.priority);
	return MNL_CB_OK;
}

static struct survey survey(ifindex_t ifindex, enum bpf_tc_attach_point point)
{
	uint32_t minor =
		point == BPF_TC_INGRESS ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS;
	struct survey found = {};

	if (tc_request(RTM_GETTFILTER, NLM_F_DUMP, ifindex,
		       TC_H_MAKE(TC_H_CLSACT, minor), note_filter, &found))
		found.any = true;
	return found;
}

static int note_clsact(const struct nlmsghdr *message, void *arg)
{
	*(bool *)arg = is_of_kind(message, "clsact");
	return MNL_CB_OK;
}

/* The older `ingress` qdisc would run an egress filter on arriving packets. */
static bool has_egress_hook(ifindex_t ifindex)
{
	bool clsact = false;

	tc_request(RTM_GETQDISC, NLM_F_ECHO, ifindex, TC_H_CLSACT, note_clsact,
		   &clsact);
	return clsact;
}

static int attach(const struct bpf_tc_hook *hook, int program,
		  const struct filter *filter, uint32_t flags)
{
	LIBBPF_OPTS(bpf_tc_opts, options, .prog_fd = program, .flags = flags,
		    .handle = filter->handle, .priority = filter->priority);

	return bpf_tc_attach(hook, &options);
}

static int attach_first(const struct bpf_tc_hook *hook, int program,
			struct filter *filter)
{
	int error = 0;

	for (filter->priority = 1; filter->priority <= EGRESS_PRIORITY_LAST;
	     filter->priority++) {
		error = attach(hook, program, filter, 0);
		if (error != -EINVAL && error != -EEXIST)
			break;
	}
	return error;
}

/*
 * Leaves `program` as our only filter in one direction, or none for -1. The new
 * filter is there before the old one goes, so that no frame passes both by.
 */
static int set_filter(ifindex_t ifindex, enum bpf_tc_attach_point point,
		      int program, uint32_t handle)
{
	const struct bpf_tc_hook *hook = HOOK(ifindex, point);
	struct survey old = survey(ifindex, point);
	struct filter next = { old.ours[0].priority, handle };
	int error = 0;

	if (point == BPF_TC_INGRESS)
		next.priority = ingress_priority(&old);
	if (program >= 0)
		error = next.priority
				? attach(hook, program, &next, BPF_TC_F_REPLACE)
				: attach_first(hook, program, &next);
	for (size_t i = 0; i < array_size(old.ours) && !error; i++) {
		LIBBPF_OPTS(bpf_tc_opts, options, .handle = old.ours[i].handle,
			    .priority = old.ours[i].priority);

		if (options.priority && (options.handle != handle ||
					 options.priority != next.priority))
			bpf_tc_detach(hook, &options);
	}
	return error;
}

static uint32_t what_is_owned(ifindex_t ifindex)
{
	struct survey in = survey(ifindex, BPF_TC_INGRESS);
	struct survey out = survey(ifindex, BPF_TC_EGRESS);

	return (in.ours[0].handle | in.ours[1].handle | out.ours[0].handle) &
	       OWNED;
}

static void detach(ifindex_t ifindex, uint32_t owned)
{
	if (owned & OWN_PROMISCUITY)
		device_set_flag(ifindex, IFF_PROMISC, false);
	set_filter(ifindex, BPF_TC_EGRESS, -1, 0);
	set_filter(ifindex, BPF_TC_INGRESS, -1, 0);
	if (owned & OWN_QDISC && !survey(ifindex, BPF_TC_INGRESS).any &&
	    !survey(ifindex, BPF_TC_EGRESS).any)
		bpf_tc_hook_destroy(
			HOOK(ifindex, BPF_TC_INGRESS | BPF_TC_EGRESS));
}

/* The link's own flag is set, since a socket's promiscuity would end with the
 * daemon. */
int tc_attach(ifindex_t ifindex, struct tc_filters hooks, bool *own_promiscuity)
{
	int error = bpf_tc_hook_create(HOOK(ifindex, BPF_TC_INGRESS));
	uint32_t owned;

	if (error && error != -EEXIST)
		return error;
	owned = error ? what_is_owned(ifindex) : OWN_QDISC;
	if (*own_promiscuity ||
	    (hooks.promiscuous && !(device_facts(ifindex).flags & IFF_PROMISC)))
		owned |= OWN_PROMISCUITY;
	if (!hooks.promiscuous && owned & OWN_PROMISCUITY) {
		device_set_flag(ifindex, IFF_PROMISC, false);
		owned &= ~OWN_PROMISCUITY;
	}

	error = set_filter(ifindex, BPF_TC_INGRESS, hooks.ingress,
			   HANDLE | owned);
	if (!error && has_egress_hook(ifindex))
		error = set_filter(ifindex, BPF_TC_EGRESS, hooks.egress,
				   HANDLE | owned);
	if (!error && hooks.promiscuous)
		error = device_set_flag(ifindex, IFF_PROMISC, true);
	if (error)
		detach(ifindex, owned);
	*own_promiscuity = !error && owned & OWN_PROMISCUITY;
	return error;
}

void tc_detach(ifindex_t ifindex, bool own_promiscuity)
{
	detach(ifindex, what_is_owned(ifindex) |
				(own_promiscuity ? OWN_PROMISCUITY : 0));
}

bool tc_is_attached(ifindex_t ifindex, struct tc_filters hooks)
{
	return survey(ifindex, BPF_TC_INGRESS).ours[0].priority &&
	       (hooks.egress < 0 || !has_egress_hook(ifindex) ||
		survey(ifindex, BPF_TC_EGRESS).ours[0].priority) &&
	       (!hooks.promiscuous ||
		device_facts(ifindex).flags & IFF_PROMISC);
}

struct tc_order tc_ingress_order(ifindex_t ifindex)
{
	struct survey found = survey(ifindex, BPF_TC_INGRESS);

	found.order.misplaced =
		found.ours[0].priority &&
		found.ours[0].priority != ingress_priority(&found);
	return found.order;
}

bool tc_has_foreign_egress_filter(ifindex_t ifindex)
{
	return survey(ifindex, BPF_TC_EGRESS).foreign;
}

static int visit_qdisc(const struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *qdisc = mnl_nlmsg_get_payload(message);
	const struct visitor *visitor = arg;
	ifindex_t ifindex = qdisc->tcm_ifindex;
	uint32_t id;

	if (qdisc->tcm_parent != TC_H_CLSACT)
		return MNL_CB_OK;
	id = survey(ifindex, BPF_TC_INGRESS).ours[0].program_id
		     ?: survey(ifindex, BPF_TC_EGRESS).ours[0].program_id;
	if (id)
		visitor->visit(ifindex, id, visitor->arg);
	return MNL_CB_OK;
}

void tc_visit(void (*visit)(ifindex_t ifindex, uint32_t program_id, void *arg),
	      void *arg)
{
	int error = tc_request(RTM_GETQDISC, NLM_F_DUMP, 0, 0, visit_qdisc,
			       &(struct visitor){ visit, arg });

	if (error)
		zlog_warn("Cannot look for an earlier pwsigd's tc filters: %s",
			  safe_strerror(-error));
}
