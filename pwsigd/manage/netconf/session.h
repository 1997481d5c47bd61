// SPDX-License-Identifier: GPL-2.0-or-later
/* The sessions as the loop knows them. Each has a thread (serve.h). */
#ifndef PWSIGD_MANAGE_NETCONF_SESSION_H
#define PWSIGD_MANAGE_NETCONF_SESSION_H

#include "pwsigd/manage/netconf/subscription.h"

#include "lib/typesafe.h"

#include <pthread.h>

PREDECL_DLIST(session_list);

struct session {
	/* These do not change while the thread runs. */
	int fd;
	time_t since;
	pthread_t thread;
	/* Written by the thread before the session begins. */
	char user[64];

	/* Written on the loop. The ID is 0 until the hellos are exchanged. */
	uint32_t id;
	/* It has lost its locks, and its requests must have no more effect. */
	bool ended;
	struct session_list_item item;

	struct subscription subscription;
};

DECLARE_DLIST(session_list, struct session, item);

extern struct session_list_head all_sessions;

void sessions_init(void);
void sessions_finish(void);

void session_accept(int fd);
void session_begin(struct session *session, uint32_t id);
struct session *session_find(uint32_t id);
/* Frees what it holds in the daemon. Its last reply can still be sent. */
void session_end(struct session *session, const char *why);
/* Also cuts the connection, which makes its thread finish. */
void session_kill(struct session *session, const char *why);
/* The last thing that its thread does. */
void session_leave(struct session *session);

#endif
