// SPDX-License-Identifier: GPL-2.0-or-later
/* Flexible attachments: their tags, by example and against a plain model. */
#include "tests/unit/datapath_rig.h"
#include "tests/unit/unit.h"

#include "pwsigd/datapath/loader/loader.h"

#include "lib/printfrr.h"

#define BODY "88b6 #46;"
#define FRAME(tags) CUSTOMER_MACS tags BODY
#define TO_CORE TO_HOP "8847 002001ff"
#define FROM_CORE FROM_HOP "8847 001001ff"

#define SIBLINGS 8
#define ROUNDS 400
#define FRAMES_PER_ROUND 60
#define TAGS_MAX 3
#define NOBODY (-1)

struct sibling {
	struct dp_match *match;
	/* NULL for an attachment that is configured and not installed. */
	struct dp_circuit *circuit;

	/* The model. It shares nothing with the daemon but the text. */
	char text[128];
	enum {
		ABSENT,
		OTHER,
		UNTAGGED,
		ONE_TAG,
		TWO_TAGS
	} form;
	uint32_t type;
	bool ids[2][4096], keep;
};

/* Each is its type and its TCI. */
struct tags {
	size_t count;
	uint32_t each[TAGS_MAX + 2];
};

static struct sibling siblings[SIBLINGS];
static uint64_t seed = 1;

static struct dp_end attach(struct sibling *s, enum wire wire, const char *key,
			    bool keep)
{
	struct dp_end end = port_end(wire, 0);

	assert_null(tag_match_parse(key, &end.tags));
	end.tags.keep_tags = keep;
	s->match = datapath_match_hold(end.link.ifindex, &end.tags);
	return end;
}

/* Sibling N has the labels 0x100 + N and 0x200 + N. */
static void install(size_t n, struct dp_end port)
{
	struct dp_circuit_spec spec = { { port, mpls_end(0x100 + n, 0x200 + n,
							 false) },
					PW_TYPE_ETHERNET,
					true };
	struct cause why = {};

	siblings[n].circuit = datapath_circuit_new(&why);
	assert_true(datapath_circuit_set(siblings[n].circuit, &spec, &why));
}

static void detach(struct sibling *s)
{
	datapath_circuit_free(&s->circuit);
	datapath_match_release(&s->match);
	s->form = ABSENT;
}

static int clean_up(void **state)
{
	for (size_t i = 0; i < SIBLINGS; i++)
		detach(&siblings[i]);
	rig_test_stop(state);
	run_loop(1);
	return 0;
}

static void terminate(uint16_t pw_type, const char *key, bool keep)
{
	datapath_match_release(&siblings[0].match);
	connect_ends(pw_type, attach(&siblings[0], AC, key, keep),
		     mpls_end(0x100, 0x200, false));
	run_loop(1);
}

static void test_lists(void **state)
{
	static const char *const bad[] = {
		"",
		"4095",
		"0-5",
		"5-4",
		"1,",
		",1",
		"1--2",
		"1-2-3",
		"+1",
		"1 ",
		"a",
		"4294967306",
		"1,3,5,7,9,11,13,15,17,19,21,23,25,27,29,31,33",
	};
	char text[TAG_MATCH_TEXT_SIZE];
	struct tag_match tags;

	for (size_t i = 0; i < array_size(bad); i++)
		assert_non_null(tag_match_parse(bad[i], &tags));
	assert_null(tag_match_parse(
		"s-vlan 30-39,010,20,35-40,11 inner-vlan 7-7", &tags));
	assert_string_equal(tag_match_text(&tags, text),
			    "s-vlan 10-11,20,30-40 inner-vlan 7");
}

static void test_tagged_type(void **state)
{
	terminate(PW_TYPE_ETHERNET_TAGGED, "s-vlan 5 inner-vlan 6", false);
	assert_crosses(AC, FRAME("88a8a005 81000006"), CORE,
		       TO_CORE FRAME("8100a005"));
	assert_crosses(CORE, FROM_CORE FRAME("81006009"), AC,
		       FRAME("88a86005 81006006"));
	terminate(PW_TYPE_ETHERNET_TAGGED, "5-9", false);
	assert_crosses(AC, FRAME("81000007"), CORE,
		       TO_CORE FRAME("81000000 81000007"));
	assert_crosses(CORE, FROM_CORE FRAME("81000000 81000007"), AC,
		       FRAME("81000007"));
	assert_dropped(CORE, FROM_CORE FRAME("81000007"), 1, "wrongVlan");
}

#define IP "45000014 00000000 40110000 0a000001 0a000002"
#define QINQ "88a80005 81000006"
#define ARP "0806 00010800 0604"

static void test_ip_behind_two_tags(void **state)
{
	terminate(PW_TYPE_IP, "s-vlan 5 inner-vlan 6", false);
	inject(CORE, frame_of(FROM_CORE IP));
	assert_frame(take(AC), "ffffffffffff" OWN_MAC QINQ "0800" IP);
	assert_frame(take(AC), "ffffffffffff" OWN_MAC QINQ ARP "0001" OWN_MAC
			       "0a000001 000000000000 0a000002");
	assert_crosses(AC,
		       CUSTOMER_MACS QINQ ARP
		       "0001 0a0000000001 0a000002 000000000000 0a000001",
		       AC,
		       "0a0000000001" OWN_MAC QINQ ARP "0002" OWN_MAC
		       "0a000001 0a0000000001 0a000002");
	assert_crosses(AC, CUSTOMER_MACS QINQ "0800" IP, CORE, TO_CORE IP);
}

static void test_local_translation(void **state)
{
	connect_ends(PW_TYPE_ETHERNET, attach(&siblings[0], AC, "10-20", false),
		     attach(&siblings[1], AC2, "s-vlan 5 inner-vlan 6", false));
	assert_crosses(AC, FRAME("8100200b"), AC2, FRAME(QINQ "8100200b"));
	assert_crosses(AC2, FRAME(QINQ "8100200b"), AC, FRAME("8100200b"));
	assert_dropped(AC2, FRAME(QINQ "81000015"), 1, "wrongVlan");
	assert_dropped(AC2, FRAME(QINQ), 1, "wrongVlan");
}

static void test_super_packets(void **state)
{
	terminate(PW_TYPE_ETHERNET, "untagged", false);
	assert_tcp_is_finished(CORE, ETH_HLEN + 4);
}

static void test_the_rest_is_the_routers(void **state)
{
	terminate(PW_TYPE_ETHERNET, "10-20", false);
	assert_true(reaches_host(AC, FRAME("")));
	assert_true(reaches_host(AC, FRAME("81000015")));
	assert_silence();
}

static void test_other_gets_nothing_during_a_replacement(void **state)
{
	install(0, attach(&siblings[0], AC, "other", false));
	install(1, attach(&siblings[1], AC, "10", false));
	detach(&siblings[1]);
	inject(AC, frame_of(FRAME("8100000a")));
	attach(&siblings[1], AC, "8-15", false);
	run_loop(1);
	inject(AC, frame_of(FRAME("8100000a")));
	assert_silence();
	assert_crosses(AC, FRAME("81000010"), CORE, TO_CORE FRAME("81000010"));
}

static size_t prefix_count(void)
{
	struct table_prefix key;
	size_t count = 0;

	while (!bpf_map_get_next_key(dp_objects.tags, count ? &key : NULL,
				     &key))
		count++;
	return count;
}

static void test_a_range_takes_few_entries(void **state)
{
	terminate(PW_TYPE_ETHERNET, "1-4094", false);
	assert_int_equal(prefix_count(), 22);
	datapath_match_release(&siblings[0].match);
	run_loop(1);
	assert_int_equal(prefix_count(), 0);
}

static bool forward(void)
{
	struct cause why = {};

	if (!rig_start_datapath(&why))
		return false;
	rig_test_start(NULL);
	install(0, attach(&siblings[0], AC, "10-11", false));
	install(1, attach(&siblings[1], AC, "20-29", false));
	install(2, attach(&siblings[2], AC, "12", false));
	install(4, attach(&siblings[4], AC, "other", false));
	return true;
}

static void take_over(void **state)
{
	struct cause why = {};

	rig_test_stop(state);
	datapath_stop();
	assert_true(in_child(forward));
	assert_true(rig_start_datapath(&why));
	rig_test_start(state);
}

/* A clash in the file gives cross-connects their ends, and takes them away. */
static void test_an_inherited_other_goes_before_its_siblings(void **state)
{
	take_over(state);
	attach(&siblings[1], AC, "20-29", false);
	detach(&siblings[1]);
	run_loop(1);
	inject(AC, frame_of(FRAME("81000014")));
	assert_silence();
	datapath_sweep();
}

/* The inherited prefixes are longer than the new one, and would win. */
static void test_changed_while_dead(void **state)
{
	take_over(state);
	attach(&siblings[1], AC, "20-29", false);
	run_loop(1);
	assert_crosses(AC, FRAME("8100000a"), CORE, TO_CORE FRAME("8100000a"));

	install(3, attach(&siblings[3], AC, "8-15", false));
	run_loop(1);
	assert_crosses(AC, FRAME("8100000a"), CORE,
		       TO_HOP "8847 002031ff" FRAME("8100000a"));
	assert_crosses(AC, FRAME("8100000c"), CORE,
		       TO_HOP "8847 002031ff" FRAME("8100000c"));
	inject(CORE, frame_of(FROM_CORE FRAME("8100000a")));
	inject(CORE, frame_of(FROM_HOP "8847 001021ff" FRAME("")));
	assert_silence();
	assert_crosses(AC, FRAME("81000014"), CORE,
		       TO_HOP "8847 002011ff" FRAME("81000014"));
	datapath_sweep();
}

static bool chance(uint32_t one_in)
{
	return !random_below(&seed, one_in);
}

/* Mostly from a few, so that attachments and frames meet. */
static uint16_t random_id(void)
{
	if (chance(8))
		return chance(2) ? 1 + random_below(&seed, VLAN_ID_MAX)
				 : VLAN_ID_MAX;
	return 1 + random_below(&seed, 9);
}

static void random_list(struct fbuf *text, bool *ids)
{
	for (int parts = chance(4) ? 3 : 1; parts--;) {
		uint16_t a = random_id(), b = chance(3) ? random_id() : a;

		bprintfrr(text, "%u-%u%s", MIN(a, b), MAX(a, b),
			  parts ? "," : "");
		for (int id = MIN(a, b); id <= MAX(a, b); id++)
			ids[id] = true;
	}
}

static void random_attachment(struct sibling *s)
{
	struct fbuf text = { s->text, s->text, sizeof(s->text) - 1 };

	memset(s, 0, sizeof(*s));
	if (chance(4)) {
		s->form = chance(2) ? OTHER : UNTAGGED;
		bputs(&text, s->form == OTHER ? "other" : "untagged");
		return;
	}
	s->form = chance(2) ? ONE_TAG : TWO_TAGS;
	s->type = chance(3) ? ETH_P_8021AD : ETH_P_8021Q;
	s->keep = chance(5);
	bputs(&text, s->type == ETH_P_8021AD ? "s-vlan " : "");
	random_list(&text, s->ids[0]);
	if (s->form == TWO_TAGS) {
		bputs(&text, " inner-vlan ");
		random_list(&text, s->ids[1]);
	}
}

static bool share_an_id(const bool *a, const bool *b)
{
	for (size_t id = 0; id < 4096; id++)
		if (a[id] && b[id])
			return true;
	return false;
}

static bool model_clashes(const struct sibling *a, const struct sibling *b)
{
	return a->form == b->form && a->type == b->type &&
	       (a->form < ONE_TAG || share_an_id(a->ids[0], b->ids[0])) &&
	       (a->form < TWO_TAGS || share_an_id(a->ids[1], b->ids[1]));
}

/* The daemon's own test for a clash is held to the model's too. */
static bool has_clash(const struct sibling *s)
{
	struct tag_match a, b;
	bool any = false;

	tag_match_parse(s->text, &a);
	for (const struct sibling *t = siblings; t < siblings + SIBLINGS; t++) {
		if (t == s || !t->form)
			continue;
		tag_match_parse(t->text, &b);
		assert_int_equal(model_clashes(s, t),
				 tag_match_overlaps(&a, &b) &&
					 tag_match_specificity(&a) ==
						 tag_match_specificity(&b));
		any |= model_clashes(s, t);
	}
	return any;
}

static void replace_sibling(size_t n)
{
	struct sibling *s = &siblings[n];
	struct dp_end port;

	detach(s);
	random_attachment(s);
	if (has_clash(s)) {
		s->form = ABSENT;
		return;
	}
	port = attach(s, AC, s->text, s->keep);
	if (!chance(6))
		install(n, port);
}

static bool model_fits(const struct sibling *s, const struct tags *tags)
{
	uint32_t id = tags->count ? tags->each[0] & 0xFFF : 0;

	if (!s->form || (!id && tags->count > 1))
		return false;
	if (s->form < ONE_TAG)
		return s->form == OTHER || !id;
	if (!s->ids[0][id] || tags->each[0] >> 16 != s->type)
		return false;
	return s->form == ONE_TAG ||
	       (tags->count > 1 && tags->each[1] >> 16 == ETH_P_8021Q &&
		s->ids[1][tags->each[1] & 0xFFF]);
}

static int model_taker(const struct tags *tags)
{
	int best = NOBODY;

	for (int n = 0; n < SIBLINGS; n++)
		if (model_fits(&siblings[n], tags) &&
		    (best == NOBODY || siblings[n].form > siblings[best].form))
			best = n;
	return best;
}

static struct tags model_removed(const struct sibling *s)
{
	struct tags tags = {};

	for (size_t i = 0; i < 2 && !s->keep; i++) {
		size_t count = 0, last = 0;

		for (size_t id = 0; id < 4096; id++)
			if (s->ids[i][id]) {
				count++;
				last = id;
			}
		if (count != 1)
			break;
		tags.each[tags.count++] =
			(i ? ETH_P_8021Q : s->type) << 16 | last;
	}
	return tags;
}

static struct tags random_tags(void)
{
	struct tags tags = { random_below(&seed, TAGS_MAX + 1) };

	for (size_t i = 0; i < tags.count; i++)
		tags.each[i] = (chance(3) ? 0x88A80000 : 0x81000000) |
			       random_below(&seed, 16) << 12 |
			       (chance(10) ? 0xFFF * chance(2) : random_id());
	return tags;
}

/* A frame behind `front`, less its first tags. */
static const char *text_of(const char *front, const struct tags *tags,
			   size_t skipped)
{
	static char text[256];
	struct fbuf out = { text, text, sizeof(text) - 1 };

	bprintfrr(&out, "%s" CUSTOMER_MACS, front);
	for (size_t i = skipped; i < tags->count; i++)
		bprintfrr(&out, "%08x", tags->each[i]);
	bputs(&out, BODY);
	*out.pos = '\0';
	return text;
}

static bool check_from_customer(void)
{
	struct tags tags = random_tags();
	int n = model_taker(&tags);
	char front[64];

	inject(AC, frame_of("%s", text_of("", &tags, 0)));
	if (n == NOBODY || !siblings[n].circuit)
		return false;
	snprintf(front, sizeof(front), TO_HOP "8847 %05x1ff", 0x200 + n);
	assert_frame(take(CORE),
		     text_of(front, &tags, model_removed(&siblings[n]).count));
	return true;
}

static bool check_to_customer(void)
{
	int n = (int)random_below(&seed, SIBLINGS);
	struct tags sent = random_tags(), tags = model_removed(&siblings[n]);
	char front[64];

	snprintf(front, sizeof(front), FROM_HOP "8847 %05x1ff", 0x100 + n);
	inject(CORE, frame_of("%s", text_of(front, &sent, 0)));
	for (size_t i = 0; i < sent.count; i++)
		tags.each[tags.count++] = sent.each[i];
	if (!siblings[n].circuit || model_taker(&tags) != n)
		return false;
	assert_frame(take(AC), text_of("", &tags, 0));
	return true;
}

static void test_against_the_model(void **state)
{
	size_t taken = 0, delivered = 0;

	for (int round = 0; round < ROUNDS; round++) {
		for (int changes = 0; changes < 3; changes++)
			replace_sibling(random_below(&seed, SIBLINGS));
		run_loop(1);
		for (int i = 0; i < FRAMES_PER_ROUND; i++) {
			taken += check_from_customer();
			delivered += check_to_customer();
			assert_silence();
		}
	}
	assert_in_range(taken, ROUNDS * FRAMES_PER_ROUND / 5, SIZE_MAX);
	assert_in_range(delivered, ROUNDS * FRAMES_PER_ROUND / 5, SIZE_MAX);
}

#define TAGS_TEST(test) \
	cmocka_unit_test_setup_teardown(test, rig_test_start, clean_up)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_lists),
		TAGS_TEST(test_tagged_type),
		TAGS_TEST(test_ip_behind_two_tags),
		TAGS_TEST(test_local_translation),
		TAGS_TEST(test_super_packets),
		TAGS_TEST(test_the_rest_is_the_routers),
		TAGS_TEST(test_other_gets_nothing_during_a_replacement),
		TAGS_TEST(test_a_range_takes_few_entries),
		TAGS_TEST(test_against_the_model),
		TAGS_TEST(test_changed_while_dead),
		TAGS_TEST(test_an_inherited_other_goes_before_its_siblings),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}
