// SPDX-License-Identifier: GPL-2.0-or-later
/* Loads the eBPF programs, and takes them away again. */
#include "pwsigd/forward/datapath_private.h"

#include "pwsigd/forward/bpf/pipeline.skel.h"

#include "lib/printfrr.h"

DEFINE_MTYPE(PWSIGD, DATAPATH, "eBPF data path");

struct dp_objects dp_objects;

const struct drop_cause drop_causes[] = {
#define X(name, key, label) { key, label },
	DROP_CAUSES(X)
#undef X
		{},
};

static struct pipeline_bpf *pipeline;
static int claim = -1;

static const char *remedy(int error)
{
	switch (error) {
	case EPERM:
		return "; start pwsigd as root, with CAP_SYS_ADMIN, CAP_NET_ADMIN and CAP_NET_RAW";
	case ENOSYS:
	case ENOENT:
	case EINVAL:
	case EACCES:
	case EOPNOTSUPP:
	case EAFNOSUPPORT:
		return "; use Linux 6.1 or later with BPF_SYSCALL, NET_CLS_BPF, NET_SCH_INGRESS, PACKET and VETH, or configure `no dataplane ebpf`";
	case E2BIG:
		return "; the table is full, so remove some cross-connects";
	case ENOMEM:
		return "; allow pwsigd more memory";
	default:
		return "";
	}
}

bool dp_fail(struct cause *why, int error, const char *what, ...)
{
	char text[DETAIL_SIZE];
	va_list arguments;

	va_start(arguments, what);
	vsnprintfrr(text, sizeof(text), what, arguments);
	va_end(arguments);
	cause_add(why, REASON_FORWARDING_FAILED, "cannot %s: %s%s", text,
		  safe_strerror(-error), remedy(-error));
	return false;
}

/* libbpf also warns of failures that we expect, so this is only debugging. */
static int log_libbpf(enum libbpf_print_level level, const char *format,
		      va_list arguments)
{
	char *text, *rest, *line;

	if (level == LIBBPF_DEBUG || !(debug_topics & DEBUG_FORWARD) ||
	    vasprintf(&text, format, arguments) < 0)
		return 0;
	for (line = strtok_r(text, "\n", &rest); line;
	     line = strtok_r(NULL, "\n", &rest))
		zlog_debug("%s", line);
	free(text);
	return 0;
}

/*
 * What a running pwsigd has attached must not be taken for leftovers. An
 * abstract socket's name is unique in a network namespace and goes with its
 * process. Anyone can take the name, so only root's or our own user's counts.
 */
static bool another_is_running(void)
{
	const struct sockaddr_un name = { AF_UNIX, "\0pwsigd data path" };
	const struct sockaddr *address = (const struct sockaddr *)&name;
	struct ucred holder;
	socklen_t len = sizeof(holder);

	claim = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (bind(claim, address, sizeof(name)) == 0) {
		listen(claim, SOMAXCONN);
		return false;
	}
	return connect(claim, address, sizeof(name)) == 0 &&
	       getsockopt(claim, SOL_SOCKET, SO_PEERCRED, &holder, &len) == 0 &&
	       (holder.uid == 0 || holder.uid == geteuid());
}

static bool load(struct cause *why)
{
	libbpf_set_print(log_libbpf);
	pipeline = pipeline_bpf__open_and_load();
	if (!pipeline)
		return dp_fail(why, -errno, "load the eBPF programs");

	dp_objects = (struct dp_objects){
		.index = bpf_map__fd(pipeline->maps.pwsig_index),
		.circuits = bpf_map__fd(pipeline->maps.pwsig_circuits),
		.states = bpf_map__fd(pipeline->maps.pwsig_states),
		.paths = bpf_map__fd(pipeline->maps.pwsig_paths),
		.peers = bpf_map__fd(pipeline->maps.pwsig_peers),
		.router = bpf_map__fd(pipeline->maps.pwsig_router),
		.oam = bpf_map__fd(pipeline->maps.pwsig_oam),
		.ingress = bpf_program__fd(pipeline->progs.pwsig_ingress),
		.egress = bpf_program__fd(pipeline->progs.pwsig_egress),
		.detour = bpf_program__fd(pipeline->progs.pwsig_detour),
		.detour_ifindex = &pipeline->bss->detour_ifindex,
	};
	return true;
}

static bool start(void (*oam)(void *owner, const struct oam_packet *packet),
		  struct cause *why)
{
	int error;

	if (another_is_running()) {
		cause_add(
			why, REASON_FORWARDING_FAILED,
			"another pwsigd forwards in this network namespace; stop it, or give each its own");
		return false;
	}
	if (!load(why))
		return false;
	dp_filters_remove_leftovers();
	if (!dp_detour_create(why))
		return false;
	error = dp_links_start();
	if (!error)
		error = dp_packets_start(oam);
	if (!error)
		error = dp_watch_start();
	return !error || dp_fail(why, error, "open the data path's sockets");
}

bool datapath_start(void (*oam)(void *owner, const struct oam_packet *packet),
		    struct cause *why)
{
	bool started = false;

	frr_with_privs(&pwsigd_privs)
		started = start(oam, why);
	if (!started)
		datapath_stop();
	return started;
}

void datapath_stop(void)
{
	if (pipeline) {
		frr_with_privs(&pwsigd_privs) {
			dp_watch_stop();
			dp_packets_stop();
			dp_links_stop();
			dp_detour_destroy();
		}
		pipeline_bpf__destroy(pipeline);
		pipeline = NULL;
	}
	if (claim >= 0)
		close(claim);
	claim = -1;
}

void datapath_describe(struct detail_sink *sink)
{
	struct table_router router = {};
	uint32_t key = 0;

	sink->number(sink, "circuits", "Circuits", dp_circuit_count());
	sink->number(sink, "attachedInterfaces", "Attached interfaces",
		     dp_link_count());
	bpf_map_lookup_elem(dp_objects.router, &key, &router);
#define X(name, key, label) \
	sink->number(sink, key, label, router.counters[ROUTER_##name]);
	ROUTER_COUNTERS(X)
#undef X
	sink->number(sink, "offloadQueueDrops", "Offload queue drops",
		     dp_detour_drops());
}
