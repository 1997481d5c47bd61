// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A page in Prometheus's text format. A metric's name is the path of its key,
 * its labels are the keys of the lists on that path, and its help is the
 * description in the YANG model. New state thus needs no code here.
 */
#ifndef PWSIGD_NORTHBOUND_STATE_EXPOSITION_H
#define PWSIGD_NORTHBOUND_STATE_EXPOSITION_H

#include "pwsigd/compat.h"

struct exposition;
struct lysc_node;

/* A place in the state. An entry's is good until the next entry is begun. */
struct exposition_scope {
	struct exposition *page;
	/* NULL within a list without keys, which is left out. */
	struct exposition_node *node;
	size_t labels_len;
};

/* `model` is the container `pwsig`. */
struct exposition *exposition_new(const struct lysc_node *model);
void exposition_free(struct exposition **page);
/* Copies from the finished page. Returns 0 at its end. */
size_t exposition_read(const struct exposition *page, size_t offset, char *out,
		       size_t size);
size_t exposition_size(const struct exposition *page);

struct exposition_scope exposition_root(struct exposition *page);
struct exposition_scope exposition_section(const struct exposition_scope *scope,
					   const char *key);
struct exposition_scope exposition_entry(const struct exposition_scope *scope,
					 const char *list, const char *key,
					 const char *second_key);

void exposition_number(const struct exposition_scope *scope, const char *key,
		       bool counter, uint64_t value);
/* Only states, reasons, problems and a few identifiers make metrics. */
bool exposition_takes_text(const struct exposition_scope *scope,
			   const char *key);
void exposition_text(const struct exposition_scope *scope, const char *key,
		     const char *text);

#endif
