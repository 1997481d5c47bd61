// SPDX-License-Identifier: GPL-2.0-or-later
/* Our tc filters, which stand beside other people's and replace none. */
#include "pwsigd/forward/datapath_private.h"

#include <bpf/libbpf.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#define PROGRAM_PREFIX "pwsig_"
/* The low bit tells our successor that the qdisc was made by us too. */
#define HANDLE 0x70770000U
#define HANDLE_OWN_QDISC 1U
/* Filters of different kinds cannot share a priority. */
#define PRIORITY_LAST 64

#define HOOK(ifindex_, point)                                     \
	(&(struct bpf_tc_hook){ .sz = sizeof(struct bpf_tc_hook), \
				.ifindex = (ifindex_),            \
				.attach_point = (point) })

/* What a dump finds in one direction. */
struct survey {
	/* Of a filter of ours, or 0. */
	uint16_t priority;
	bool own_qdisc;
	bool any;
};

static uint32_t handle_of(const struct dp_filters *filters)
{
	return HANDLE | (filters->own_qdisc ? HANDLE_OWN_QDISC : 0);
}

static int tc_request(uint16_t type, uint16_t flags, ifindex_t ifindex,
		      uint32_t parent, mnl_cb_t reply, void *arg)
{
	struct dp_request request;
	struct nlmsghdr *message =
		dp_request_start(&request, type, flags, sizeof(struct tcmsg));
	struct tcmsg *tc = mnl_nlmsg_get_payload(message);

	tc->tcm_ifindex = ifindex;
	tc->tcm_parent = parent;
	return dp_request_send(message, reply, arg);
}

static bool is_of_kind(const struct nlmsghdr *message, const char *kind)
{
	const struct nlattr *attribute =
		dp_reply_attribute(message, sizeof(struct tcmsg), TCA_KIND);

	return attribute && strmatch(mnl_attr_get_str(attribute), kind);
}

static bool runs_our_program(const struct nlmsghdr *message)
{
	const struct nlattr *option,
		*options = dp_reply_attribute(message, sizeof(struct tcmsg),
					      TCA_OPTIONS);

	if (!options || !is_of_kind(message, "bpf"))
		return false;
	mnl_attr_for_each_nested(option, options)
		if (mnl_attr_get_type(option) == TCA_BPF_NAME)
			return strncmp(mnl_attr_get_str(option), PROGRAM_PREFIX,
				       strlen(PROGRAM_PREFIX)) == 0;
	return false;
}

static int note_filter(const struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(message);
	struct survey *found = arg;

	found->any = true;
	if ((tc->tcm_handle & ~HANDLE_OWN_QDISC) == HANDLE &&
	    runs_our_program(message)) {
		found->priority = TC_H_MAJ(tc->tcm_info) >> 16;
		found->own_qdisc = tc->tcm_handle & HANDLE_OWN_QDISC;
	}
	return MNL_CB_OK;
}

static struct survey survey(ifindex_t ifindex, uint32_t direction)
{
	struct survey found = {};

	if (tc_request(RTM_GETTFILTER, NLM_F_DUMP, ifindex,
		       TC_H_MAKE(TC_H_CLSACT, direction), note_filter, &found))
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

static int attach(const struct bpf_tc_hook *hook, int program, uint32_t handle,
		  uint16_t *priority)
{
	int error = 0;

	for (uint16_t candidate = 1; candidate <= PRIORITY_LAST; candidate++) {
		LIBBPF_OPTS(bpf_tc_opts, options, .prog_fd = program,
			    .handle = handle, .priority = candidate);

		error = bpf_tc_attach(hook, &options);
		if (!error)
			*priority = candidate;
		if (error != -EINVAL && error != -EEXIST)
			break;
	}
	return error;
}

static void detach(const struct bpf_tc_hook *hook, uint32_t handle,
		   uint16_t priority)
{
	LIBBPF_OPTS(bpf_tc_opts, options, .handle = handle,
		    .priority = priority);

	if (priority)
		bpf_tc_detach(hook, &options);
}

int dp_filters_attach(struct dp_filters *filters, ifindex_t ifindex,
		      int ingress, int egress)
{
	int error = bpf_tc_hook_create(HOOK(ifindex, BPF_TC_INGRESS));

	if (error && error != -EEXIST)
		return error;
	*filters = (struct dp_filters){ .own_qdisc = !error };
	error = attach(HOOK(ifindex, BPF_TC_INGRESS), ingress,
		       handle_of(filters), &filters->ingress_priority);
	if (!error && egress >= 0 &&
	    (filters->own_qdisc || has_egress_hook(ifindex)))
		error = attach(HOOK(ifindex, BPF_TC_EGRESS), egress,
			       handle_of(filters), &filters->egress_priority);
	if (error)
		dp_filters_detach(filters, ifindex);
	return error;
}

void dp_filters_detach(struct dp_filters *filters, ifindex_t ifindex)
{
	detach(HOOK(ifindex, BPF_TC_INGRESS), handle_of(filters),
	       filters->ingress_priority);
	detach(HOOK(ifindex, BPF_TC_EGRESS), handle_of(filters),
	       filters->egress_priority);
	if (filters->own_qdisc && !survey(ifindex, TC_H_MIN_INGRESS).any &&
	    !survey(ifindex, TC_H_MIN_EGRESS).any)
		bpf_tc_hook_destroy(
			HOOK(ifindex, BPF_TC_INGRESS | BPF_TC_EGRESS));
	*filters = (struct dp_filters){};
}

bool dp_filters_are_present(const struct dp_filters *filters, ifindex_t ifindex)
{
	return survey(ifindex, TC_H_MIN_INGRESS).priority &&
	       (!filters->egress_priority ||
		survey(ifindex, TC_H_MIN_EGRESS).priority);
}

static int remove_leftovers(const struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *qdisc = mnl_nlmsg_get_payload(message);
	ifindex_t ifindex = qdisc->tcm_ifindex;
	struct survey in, out;

	if (qdisc->tcm_parent != TC_H_CLSACT)
		return MNL_CB_OK;
	in = survey(ifindex, TC_H_MIN_INGRESS);
	out = survey(ifindex, TC_H_MIN_EGRESS);
	if (!in.priority && !out.priority)
		return MNL_CB_OK;
	zlog_info("Removing an earlier pwsigd's tc filters from interface %d",
		  ifindex);
	dp_filters_detach(&(struct dp_filters){ in.priority, out.priority,
						in.own_qdisc || out.own_qdisc },
			  ifindex);
	return MNL_CB_OK;
}

void dp_filters_remove_leftovers(void)
{
	int error = tc_request(RTM_GETQDISC, NLM_F_DUMP, 0, 0, remove_leftovers,
			       NULL);

	if (error)
		zlog_warn("Cannot look for an earlier pwsigd's tc filters: %s",
			  safe_strerror(-error));
}
