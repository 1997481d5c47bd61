// SPDX-License-Identifier: GPL-2.0-or-later
/* Our native XDP program on an interface. It replaces nobody else's. */
#include "pwsigd/datapath/loader/loader.h"

#include "lib/printfrr.h"

#include <bpf/libbpf.h>
#include <linux/if_link.h>

/* The `xdp-interface` lines; there are as few as there are network cards. */
static struct wanted {
	char name[IF_NAMESIZE];
	struct wanted *next;
} * wanted;

static struct wanted **wanted_find(const char *name)
{
	struct wanted **at = &wanted;

	while (*at && !strmatch((*at)->name, name))
		at = &(*at)->next;
	return at;
}

bool dp_xdp_is_wanted(const char *name)
{
	return *wanted_find(name);
}

void dp_xdp_visit_wanted(void (*visit)(const char *name))
{
	for (const struct wanted *entry = wanted; entry; entry = entry->next)
		visit(entry->name);
}

void datapath_xdp_interface(const char *ifname, bool configured)
{
	struct wanted **at = wanted_find(ifname), *entry = *at;

	if (configured && !entry) {
		*at = XCALLOC(MTYPE_DATAPATH, sizeof(**at));
		strlcpy((*at)->name, ifname, sizeof((*at)->name));
	} else if (!configured && entry) {
		*at = entry->next;
		XFREE(MTYPE_DATAPATH, entry);
	}
	dp_link_reconsider(ifname);
}

void datapath_xdp_interfaces_finish(void)
{
	while (wanted) {
		struct wanted *entry = wanted;

		wanted = entry->next;
		XFREE(MTYPE_DATAPATH, entry);
	}
}

static struct bpf_prog_info info_of(int program)
{
	struct bpf_prog_info info = {};
	uint32_t size = sizeof(info);

	bpf_obj_get_info_by_fd(program, &info, &size);
	return info;
}

/* The descriptor of our program there, -ENOENT for none, or -EBUSY. */
static int attached_program(ifindex_t ifindex)
{
	uint32_t id = 0;
	int fd;

	if (bpf_xdp_query_id(ifindex, XDP_FLAGS_DRV_MODE, &id) || !id)
		return -ENOENT;
	fd = bpf_prog_get_fd_by_id(id);
	if (fd < 0)
		return -EBUSY;
	if (strmatch(info_of(fd).name, "pwsig_xdp"))
		return fd;
	close(fd);
	return -EBUSY;
}

/* `program` is -1 for none. */
static int set_program(ifindex_t ifindex, int program)
{
	LIBBPF_OPTS(bpf_xdp_attach_opts, options,
		    .old_prog_fd = attached_program(ifindex));
	int error = 0;

	if (options.old_prog_fd < 0)
		return program < 0
			       ? 0
			       : bpf_xdp_attach(
					 ifindex, program,
					 XDP_FLAGS_DRV_MODE |
						 XDP_FLAGS_UPDATE_IF_NOEXIST,
					 NULL);
	/* Even a change to the same program would notify us of the link again.
	 */
	if (info_of(options.old_prog_fd).id != info_of(program).id)
		error = bpf_xdp_attach(ifindex, program, XDP_FLAGS_DRV_MODE,
				       &options);
	close(options.old_prog_fd);
	return error;
}

void dp_xdp_detach(ifindex_t ifindex)
{
	set_program(ifindex, -1);
}

bool dp_xdp_is_attached(ifindex_t ifindex)
{
	int fd = attached_program(ifindex);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

/* libbpf passes the kernel's explanation of an error on only to its log. */
static char explanation[96];

static int note_explanation(enum libbpf_print_level level, const char *format,
			    va_list arguments)
{
	static const char lead[] = "Kernel error message: ";
	char line[256];
	const char *start;

	vsnprintfrr(line, sizeof(line), format, arguments);
	line[strcspn(line, "\n")] = '\0';
	start = strstr(line, lead);
	if (start)
		snprintf(explanation, sizeof(explanation), " (%.90s)",
			 start + strlen(lead));
	return 0;
}

static int attach_explained(ifindex_t ifindex)
{
	libbpf_print_fn_t usual = libbpf_set_print(note_explanation);
	int error;

	*explanation = '\0';
	error = set_program(ifindex, dp_objects.xdp);
	libbpf_set_print(usual);
	return error;
}

static const char *unsuitable(const struct device_facts *device)
{
	/* The program would run on the members, and bypass the bond's hash. */
	if (device->bonded)
		return "it is a bond or a member of one";
	if (device_feature_is_on(device->name, "rx-vlan-hw-parse") ||
	    device_feature_is_on(device->name, "rx-vlan-stag-hw-parse"))
		return "it hides VLAN tags; turn off rx-vlan-hw-parse and rx-vlan-stag-hw-parse with ethtool";
	return NULL;
}

bool dp_xdp_attach(ifindex_t ifindex, const struct device_facts *device,
		   struct xdp_problem *problem)
{
	const char *text = unsuitable(device);
	int error;

	if (!text && problem->refused_mtu == device->mtu)
		return false;
	*problem = (struct xdp_problem){};
	error = text ? set_program(ifindex, -1) : attach_explained(ifindex);
	if (!text && !error)
		return true;
	if (error == -EBUSY || error == -EEXIST)
		text = "it has someone else's XDP program";
	/* Some drivers give the same error for an MTU that is too large. */
	if (error == -EOPNOTSUPP && strstr(explanation, "in native mode"))
		text = "its driver has no native XDP";
	if (text) {
		strlcpy(problem->text, text, sizeof(problem->text));
		return false;
	}
	problem->refused_mtu = device->mtu;
	snprintf(
		problem->text, sizeof(problem->text),
		"its driver refuses XDP at MTU %u%s; lower the MTU, or use fewer queues and enter xdp-interface anew",
		device->mtu, explanation);
	return false;
}
