// SPDX-License-Identifier: GPL-2.0-or-later
#include "pwsigd/northbound/state/names.h"

/* Where Prometheus's users have other words. An empty one is left out. */
static const struct synonym {
	const char *key, *word;
} synonyms[] = {
	{ "attachment", "end" },
	{ "segment", "end" },
	{ "counters", "" },
	{ "count", "" },
	{ "inPackets", "receivePackets" },
	{ "inOctets", "receiveBytes" },
	{ "outPackets", "transmitPackets" },
	{ "outOctets", "transmitBytes" },
	{ "es", "erroredSeconds" },
	{ "ses", "severelyErroredSeconds" },
	{ "uas", "unavailableSeconds" },
	{ "farEndEs", "farEndErroredSeconds" },
	{ "farEndSes", "farEndSeverelyErroredSeconds" },
	{ "farEndUas", "farEndUnavailableSeconds" },
	{ "remoteLBit", "remoteLbit" },
	{ "remoteRBit", "remoteRbit" },
};

static const struct unit {
	const char *suffix, *base;
	double factor;
} units[] = {
	{ "_us", "_seconds", 1e-6 },
	{ "_ms", "_seconds", 1e-3 },
	{ "_kbps", "_bytes_per_second", 125 },
	{ "_octets", "_bytes", 1 },
};

static const char *split_words(const char *key, char joint, char name[KEY_SIZE])
{
	size_t len = 0;

	for (; *key && len < KEY_SIZE - 2; key++) {
		if (isupper((unsigned char)*key) || *key == '-')
			name[len++] = joint;
		if (*key != '-')
			name[len++] = tolower((unsigned char)*key);
	}
	name[len] = '\0';
	return name;
}

const char *yang_name(const char *key, char name[KEY_SIZE])
{
	return split_words(key, '-', name);
}

bool has_suffix(const char *text, const char *suffix)
{
	size_t len = strlen(text), tail = strlen(suffix);

	return len >= tail && !strcmp(text + len - tail, suffix);
}

double metric_name_append(char name[METRIC_NAME_SIZE], const char *key)
{
	char words[KEY_SIZE];

	for (size_t i = 0; i < array_size(synonyms); i++)
		if (!strcmp(key, synonyms[i].key))
			key = synonyms[i].word;
	if (*key && *name)
		strlcat(name, "_", METRIC_NAME_SIZE);
	strlcat(name, split_words(key, '_', words), METRIC_NAME_SIZE);
	for (size_t i = 0; i < array_size(units); i++) {
		if (!has_suffix(name, units[i].suffix))
			continue;
		name[strlen(name) - strlen(units[i].suffix)] = '\0';
		strlcat(name, units[i].base, METRIC_NAME_SIZE);
		return units[i].factor;
	}
	return 1;
}
