// SPDX-License-Identifier: GPL-2.0-or-later
/* Parses the options, and refuses those that would let anyone in by mistake. */
#include "pwsigd/manage/grpc/options.h"

#include <openssl/pem.h>

#define DEFAULT_SOCKET "pwsigd.grpc"
#define PEM_LIMIT (1 << 20)

PRINTFRR(1, 2) static bool complain(const char *format, ...)
{
	va_list ap;

	fputs("pwsigd: -M grpc: ", stderr);
	va_start(ap, format);
	vfprintf(stderr, format, ap);
	va_end(ap);
	fputc('\n', stderr);
	return false;
}

/* PORT, A.B.C.D:PORT or [X:X::X:X]:PORT. */
static bool read_address(union sockunion *address, const char *text)
{
	const char *colon = strrchr(text, ':');
	const char *digits = colon ? colon + 1 : text;
	bool bracketed = colon && *text == '[' && colon[-1] == ']';
	char host[INET6_ADDRSTRLEN + 1] = "127.0.0.1", *end;
	unsigned long port = strtoul(digits, &end, 10);

	if (colon)
		snprintf(host, sizeof(host), "%.*s",
			 (int)(colon - text) - 2 * bracketed, text + bracketed);
	if (!isdigit((unsigned char)*digits) || *end || !port ||
	    port > UINT16_MAX || str2sockunion(host, address) ||
	    bracketed != (address->sa.sa_family == AF_INET6))
		return complain("%s is not PORT, ADDRESS:PORT or /PATH", text);
	if (bracketed)
		address->sin6.sin6_port = htons(port);
	else
		address->sin.sin_port = htons(port);
	return true;
}

static bool read_file(char **content, const char *path)
{
	FILE *file = fopen(path, "re");
	size_t len;

	if (!file)
		return complain("%s: %s", path, strerror(errno));
	XFREE(MTYPE_TMP, *content);
	*content = XCALLOC(MTYPE_TMP, PEM_LIMIT + 1);
	len = fread(*content, 1, PEM_LIMIT, file);
	fclose(file);
	return len || complain("%s is empty", path);
}

static const char *value_of(const char *option, const char *name)
{
	return strncmp(option, name, strlen(name)) ? NULL
						   : option + strlen(name);
}

static bool read_option(struct grpc_options *options, const char *option)
{
	const char *value;

	if ((value = value_of(option, "cert=")))
		return read_file(&options->tls.certificate, value);
	if ((value = value_of(option, "key=")))
		return read_file(&options->tls.key, value);
	if ((value = value_of(option, "client-ca=")))
		return read_file(&options->tls.client_ca, value);
	if (strmatch(option, "insecure")) {
		options->insecure = true;
		return true;
	}
	if (*option != '/' && *option != '[' &&
	    !isdigit((unsigned char)*option))
		return complain("there is no option '%s'", option);
	if (options->path || options->address.sa.sa_family)
		return complain("give one place to listen on");
	if (*option != '/')
		return read_address(&options->address, option);
	options->path = XSTRDUP(MTYPE_TMP, option);
	return true;
}

static X509 *first_certificate(const char *pem)
{
	BIO *text = BIO_new_mem_buf(pem, -1);
	X509 *certificate = PEM_read_bio_X509(text, NULL, NULL, NULL);

	BIO_free(text);
	return certificate;
}

/* gRPC would find these faults only after the daemon has detached. */
static bool check_tls(const struct tls_files *tls)
{
	BIO *text = BIO_new_mem_buf(tls->key, -1);
	EVP_PKEY *key = PEM_read_bio_PrivateKey(text, NULL, NULL, (char *)"");
	X509 *own = first_certificate(tls->certificate);
	X509 *authority = first_certificate(tls->client_ca);
	bool valid = false;

	if (!own || !authority)
		complain("%s holds no PEM certificate",
			 own ? "client-ca" : "cert");
	else if (!key)
		complain("key holds no PEM key without a passphrase");
	else if (!X509_check_private_key(own, key))
		complain("key does not belong to cert");
	else
		valid = true;
	X509_free(own);
	X509_free(authority);
	EVP_PKEY_free(key);
	BIO_free(text);
	return valid;
}

static bool is_loopback(const union sockunion *address)
{
	if (address->sa.sa_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&address->sin6.sin6_addr);
	return ntohl(address->sin.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static bool check_access(const struct grpc_options *options)
{
	const struct tls_files *tls = &options->tls;
	int files = !!tls->certificate + !!tls->key + !!tls->client_ca;

	if (files && (files < 3 || options->path || options->insecure))
		return complain("TLS takes a TCP port and all of cert, key and "
				"client-ca, without insecure");
	if (files)
		return check_tls(tls);
	if (options->path || options->insecure ||
	    is_loopback(&options->address))
		return true;
	return complain(
		"beyond loopback, give cert, key and client-ca for TLS, "
		"or insecure to let anyone configure the router");
}

bool options_read(struct grpc_options *options, const char *text)
{
	char *copy = XSTRDUP(MTYPE_TMP, text ?: ""), *rest = text ? copy : NULL;
	bool valid = true;

	while (valid && rest)
		valid = read_option(options, strsep(&rest, ","));
	XFREE(MTYPE_TMP, copy);
	if (!options->path && !options->address.sa.sa_family)
		options->path = XSTRDUP(MTYPE_TMP, DEFAULT_SOCKET);
	return valid && check_access(options);
}

void options_free(struct grpc_options *options)
{
	XFREE(MTYPE_TMP, options->path);
	XFREE(MTYPE_TMP, options->tls.certificate);
	XFREE(MTYPE_TMP, options->tls.key);
	XFREE(MTYPE_TMP, options->tls.client_ca);
}
