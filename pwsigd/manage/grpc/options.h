// SPDX-License-Identifier: GPL-2.0-or-later
/* What follows the colon of -M grpc. */
#ifndef PWSIGD_MANAGE_GRPC_OPTIONS_H
#define PWSIGD_MANAGE_GRPC_OPTIONS_H

#include "pwsigd/compat/manage.h"

#include "lib/sockunion.h"

#include "pwsigd/manage/grpc/calls.h"

struct grpc_options {
	/* A Unix socket; NULL if `address` is meant. */
	char *path;
	union sockunion address;
	bool insecure;
	/* All NULL without TLS. */
	struct tls_files tls;
};

/* Reads the files too. Says on stderr what is wrong. */
bool options_read(struct grpc_options *options, const char *text);
void options_free(struct grpc_options *options);

#endif
