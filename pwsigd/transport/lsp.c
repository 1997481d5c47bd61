// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/transport/lsp.h"

#include "pwsigd/kernel/links.h"
#include "pwsigd/pwsigd.h"
#include "pwsigd/xconnect/xconnect.h"
#include "pwsigd/zebra/client.h"

#include "lib/jhash.h"
#include "lib/printfrr.h"
#include "lib/stream.h"

DEFINE_MTYPE_STATIC(PWSIGD, SYSCTL, "Kernel setting");
DEFINE_HOOK(zebra_lsps_outdated, (), ());

#define LOOPBACK_IFINDEX 1
/* Seconds. The kernel does not announce the size of its label table. */
#define POLL_INTERVAL 1

PREDECL_RBTREE_UNIQ(sysctls);

/* A file under /proc/sys/net/mpls on which a cross-connect depends. */
struct sysctl {
	char name[IFNAMSIZ + 16];
	unsigned long value;
	struct sysctls_item item;
};

static int sysctl_cmp(const struct sysctl *a, const struct sysctl *b)
{
	return strcmp(a->name, b->name);
}

DECLARE_RBTREE_UNIQ(sysctls, struct sysctl, item, sysctl_cmp);

static struct sysctls_head watched = INIT_RBTREE_UNIQ(watched);
static struct event *poll_timer;
static uint32_t epoch;

static int outdate_all(void)
{
	epoch++;
	hook_call(zebra_lsps_outdated);
	xconnects_all_changed();
	return 0;
}

void zebra_lsp_remove(struct zebra_lsp *lsp)
{
	if (lsp->in_label)
		zebra_send_mpls_labels(pwsigd_zclient, ZEBRA_MPLS_LABELS_DELETE,
				       &(struct zapi_labels){
					       .type = PWSIGD_LSP_TYPE,
					       .local_label = lsp->in_label,
				       });
	*lsp = (struct zebra_lsp){};
}

static void install(struct zebra_lsp *lsp, struct zapi_labels *entry)
{
	struct stream *s = pwsigd_zclient->obuf;
	uint64_t digest;

	if (lsp->in_label != entry->local_label)
		zebra_lsp_remove(lsp);
	entry->type = PWSIGD_LSP_TYPE;
	if (zapi_labels_encode(s, ZEBRA_MPLS_LABELS_REPLACE, entry) < 0)
		return;
	digest = jhash(STREAM_DATA(s), stream_get_endp(s), epoch);
	digest = digest << 32 |
		 jhash(STREAM_DATA(s), stream_get_endp(s), ~epoch);
	if (lsp->in_label && lsp->digest == digest)
		return;
	*lsp = (struct zebra_lsp){ entry->local_label, digest };
	zclient_send_message(pwsigd_zclient);
}

void zebra_lsp_swap(struct zebra_lsp *lsp, uint32_t in_label,
		    uint32_t out_label, const struct hops *hops)
{
	struct zapi_labels entry = {
		.local_label = in_label,
		.nexthop_num = MIN(hops->count, (size_t)MULTIPATH_NUM),
	};

	for (size_t i = 0; i < entry.nexthop_num; i++) {
		const struct hop *hop = &hops->hop[i];
		struct zapi_nexthop *nexthop = &entry.nexthops[i];

		nexthop->type =
			zebra_address(&hop->via, &nexthop->gate) == AF_INET
				? NEXTHOP_TYPE_IPV4_IFINDEX
				: NEXTHOP_TYPE_IPV6_IFINDEX;
		nexthop->ifindex = hop->dp.link.ifindex;
		memcpy(nexthop->labels, hop->dp.labels, sizeof(hop->dp.labels));
		nexthop->labels[hop->dp.label_count] = out_label;
		nexthop->label_num = hop->dp.label_count + 1;
	}
	install(lsp, &entry);
}

/* Linux looks the next label up when the packet returns from the loopback. */
void zebra_lsp_pop(struct zebra_lsp *lsp, uint32_t in_label)
{
	struct zapi_labels entry = {
		.local_label = in_label,
		.nexthop_num = 1,
		.nexthops[0] = {
			.type = NEXTHOP_TYPE_IFINDEX,
			.ifindex = LOOPBACK_IFINDEX,
			.label_num = 1,
			.labels = {MPLS_LABEL_IMPLICIT_NULL},
		},
	};

	install(lsp, &entry);
}

/* 0 if there is no such file. */
static unsigned long sysctl_read(const char *name)
{
	char path[64], text[16] = "";
	FILE *file;

	snprintfrr(path, sizeof(path), "/proc/sys/net/mpls/%s", name);
	file = fopen(path, "re");
	if (!file)
		return 0;
	if (!fgets(text, sizeof(text), file))
		*text = '\0';
	fclose(file);
	return strtoul(text, NULL, 10);
}

static void forget_sysctls(void)
{
	struct sysctl *sysctl;

	while ((sysctl = sysctls_pop(&watched)))
		XFREE(MTYPE_SYSCTL, sysctl);
}

static void poll_sysctls(struct event *event)
{
	struct sysctl *sysctl;

	frr_each(sysctls, &watched, sysctl)
		if (sysctl->value != sysctl_read(sysctl->name))
			break;
	if (!sysctl && !settings.ebpf) {
		event_add_timer(master, poll_sysctls, NULL, POLL_INTERVAL,
				&poll_timer);
		return;
	}
	/* zebra does not try again by itself what the kernel refused. */
	forget_sysctls();
	outdate_all();
}

static unsigned long sysctl_value(const char *name)
{
	struct sysctl key, *sysctl;

	strlcpy(key.name, name, sizeof(key.name));
	sysctl = sysctls_find(&watched, &key);
	if (sysctl)
		return sysctl->value;
	sysctl = XCALLOC(MTYPE_SYSCTL, sizeof(*sysctl));
	strlcpy(sysctl->name, name, sizeof(sysctl->name));
	sysctl->value = sysctl_read(name);
	sysctls_add(&watched, sysctl);
	event_add_timer(master, poll_sysctls, NULL, POLL_INTERVAL, &poll_timer);
	return sysctl->value;
}

static void check_table(uint32_t label, struct cause *why)
{
	if (!zebra_is_connected())
		cause_add(why, REASON_FORWARDING_FAILED,
			  "there is no connection to zebra");
	else if (!zebra_has_mpls())
		cause_add(
			why, REASON_NO_DATAPLANE,
			"eBPF is off and the kernel has no MPLS; load mpls_router and restart zebra");
	else if (label >= sysctl_value("platform_labels"))
		cause_add(
			why, REASON_FORWARDING_FAILED,
			"the kernel's label table is too small; set sysctl net.mpls.platform_labels above %u",
			label);
}

static void check_input(ifindex_t ifindex, struct cause *why)
{
	const struct link *link = link_by_index(ifindex);
	char name[IFNAMSIZ + 16];

	if (!link)
		return;
	snprintfrr(name, sizeof(name), "conf/%s/input", link->name);
	if (!sysctl_value(name))
		cause_add(
			why, REASON_FORWARDING_FAILED,
			"the kernel drops labelled packets on %s; set sysctl net.mpls.conf.%s.input=1",
			link->name, link->name);
}

void kernel_check_label(uint32_t label, const struct hops *hops,
			struct cause *why)
{
	check_table(label, why);
	for (size_t i = 0; i < hops->count; i++)
		check_input(hops->hop[i].dp.link.ifindex, why);
}

void kernel_check_pop(uint32_t label, struct cause *why)
{
	check_table(label, why);
	check_input(LOOPBACK_IFINDEX, why);
}

void zebra_lsps_init(void)
{
	hook_register(zebra_session_up, outdate_all);
}

void zebra_lsps_finish(void)
{
	event_cancel(&poll_timer);
	forget_sysctls();
}
