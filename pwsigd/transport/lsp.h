// SPDX-License-Identifier: GPL-2.0-or-later
/* Entries of the kernel's label table, which zebra installs. */
#ifndef PWSIGD_TRANSPORT_LSP_H
#define PWSIGD_TRANSPORT_LSP_H

#include "pwsigd/transport/hops.h"

/* All zero is an entry that is not installed. */
struct zebra_lsp {
	uint32_t in_label;
	/* Of the message that installed it, and of when that was. */
	uint64_t digest;
};

/* zebra or the kernel may have lost entries; all are to be set again. */
DECLARE_HOOK(zebra_lsps_outdated, (), ());

/* These send nothing to zebra if the entry is already as wanted. */
void zebra_lsp_swap(struct zebra_lsp *lsp, uint32_t in_label,
		    uint32_t out_label, const struct hops *hops);
/* Pops the label and looks at the next. */
void zebra_lsp_pop(struct zebra_lsp *lsp, uint32_t in_label);
void zebra_lsp_remove(struct zebra_lsp *lsp);

/* Adds why the kernel would not switch a label that comes from these hops. */
void kernel_check_label(uint32_t label, const struct hops *hops,
			struct cause *why);
/* The same for a label under which there is another of ours. */
void kernel_check_pop(uint32_t label, struct cause *why);

void zebra_lsps_init(void);
void zebra_lsps_finish(void);

#endif
