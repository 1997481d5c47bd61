// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Part of FRR's northbound_grpc.cpp, as adapt.py says: the service and its
 * server. FRR serves one call at a time, so Get and Execute, which may wait for
 * a slow reader or a ping, are taken out of its queue and given threads.
 */
#ifndef PWSIGD_MANAGE_GRPC_SERVICE_H
#define PWSIGD_MANAGE_GRPC_SERVICE_H

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/server_posix.h>

#include "grpc/frr-northbound.grpc.pb.h"

extern "C" {
#include "pwsigd/manage/grpc/calls.h"
}

namespace pwsig
{

constexpr int thread_limit = 32;
constexpr int handshake_milliseconds = 10000;

/* The codes are those that frr-northbound.proto lists, where it has one. */
static grpc::StatusCode code_of(enum cause cause)
{
	switch (cause) {
	case CAUSE_NOT_FOUND:
		return grpc::NOT_FOUND;
	case CAUSE_NO_CHANGES:
		return grpc::ABORTED;
	case CAUSE_IN_USE:
		return grpc::UNAVAILABLE;
	case CAUSE_LOCK_DENIED:
	case CAUSE_OUT_OF_TURN:
		return grpc::FAILED_PRECONDITION;
	case CAUSE_NO_RESOURCES:
		return grpc::RESOURCE_EXHAUSTED;
	case CAUSE_FAILED:
		return grpc::INTERNAL;
	default:
		return grpc::INVALID_ARGUMENT;
	}
}

static grpc::Status status_of(const refusal &why)
{
	std::string place = *why.path ? std::string(why.path) + ": " : "";

	if (why.cause == CAUSE_NONE)
		return grpc::Status::OK;
	return grpc::Status(code_of(why.cause), place + why.message);
}

/* C would take a string to end at its first NUL. */
static bool is_text(const std::string &text, refusal *why)
{
	return text.find('\0') == std::string::npos ||
	       refuse(why, CAUSE_INVALID_VALUE, "A string contains NUL");
}

static bool is_known(bool valid, const char *field, refusal *why)
{
	return valid || refuse(why, CAUSE_INVALID_VALUE, "Unknown %s", field);
}

class PathValues
{
      public:
	template <typename List> PathValues(const List &list, refusal *why)
	{
		for (const frr::PathValue &item : list)
			if (is_text(item.path(), why) &&
			    is_text(item.value(), why))
				items.push_back({ item.path().c_str(),
						  item.value().c_str() });
	}

	operator path_values() const
	{
		return { items.data(), items.size() };
	}

      private:
	std::vector<path_value> items;
};

using N = frr::Northbound;
/* clang-format off */
using QueuedService =
	N::WithAsyncMethod_GetCapabilities<
	N::WithAsyncMethod_CreateCandidate<
	N::WithAsyncMethod_DeleteCandidate<
	N::WithAsyncMethod_UpdateCandidate<
	N::WithAsyncMethod_EditCandidate<
	N::WithAsyncMethod_LoadToCandidate<
	N::WithAsyncMethod_Commit<
	N::WithAsyncMethod_ListTransactions<
	N::WithAsyncMethod_GetTransaction<
	N::WithAsyncMethod_LockConfig<
	N::WithAsyncMethod_UnlockConfig<N::Service>>>>>>>>>>>;
/* clang-format on */

class Service : public QueuedService
{
	grpc::Status Get(grpc::ServerContext *, const frr::GetRequest *request,
			 grpc::ServerWriter<frr::GetResponse> *writer) override
	{
		refusal why = {};

		if (!is_known(
			    frr::GetRequest::DataType_IsValid(request->type()),
			    "type", &why) ||
		    !is_known(frr::Encoding_IsValid(request->encoding()),
			      "encoding", &why))
			return status_of(why);

		for (const std::string &path : request->path()) {
			query wanted = {
				path.c_str(),
				request->type() != frr::GetRequest::STATE,
				request->type() != frr::GetRequest::CONFIG,
				request->encoding() == frr::XML,
				request->with_defaults(),
			};
			char *text = is_text(path, &why)
					     ? query_get(&wanted, &why)
					     : nullptr;
			frr::GetResponse response;

			if (!text)
				break;
			response.set_timestamp(time(nullptr));
			response.mutable_data()->set_encoding(
				request->encoding());
			response.mutable_data()->set_data(text);
			free(text);
			if (!writer->Write(response))
				break;
		}
		return status_of(why);
	}

	struct Caller {
		grpc::ServerContext *context;
		frr::ExecuteResponse *response;
	};

	static bool has_gone(void *caller)
	{
		return static_cast<Caller *>(caller)->context->IsCancelled();
	}

	static void add_output(void *caller, const char *path,
			       const char *value)
	{
		frr::PathValue *output =
			static_cast<Caller *>(caller)->response->add_output();

		output->set_path(path);
		output->set_value(value);
	}

	grpc::Status Execute(grpc::ServerContext *context,
			     const frr::ExecuteRequest *request,
			     frr::ExecuteResponse *response) override
	{
		refusal why = {};
		Caller caller = { context, response };
		PathValues input(request->input(), &why);
		execution call = { request->path().c_str(), input, has_gone,
				   add_output, &caller };

		if (is_text(request->path(), &why) && why.cause == CAUSE_NONE)
			query_execute(&call, &why);
		return status_of(why);
	}
};

static grpc::Server *server;
static std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor>
	tls_acceptor;

static void configure(grpc::ServerBuilder &builder)
{
	using Options = grpc::ServerBuilder::experimental_type;
	const tls_files *files = connections_tls();
	grpc::SslServerCredentialsOptions tls(
		GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);

	builder.SetMaxReceiveMessageSize(REQUEST_LIMIT);
	builder.SetResourceQuota(
		grpc::ResourceQuota().SetMaxThreads(thread_limit));
	builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS,
				   handshake_milliseconds);
	if (!files)
		return;
	tls.pem_root_certs = files->client_ca;
	tls.pem_key_cert_pairs.push_back({ files->key, files->certificate });
	tls_acceptor = builder.experimental().AddExternalConnectionAcceptor(
		Options::ExternalConnectionType::FROM_FD,
		grpc::SslServerCredentials(tls));
}

static void serve_client(int fd)
{
	grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters
		connection;

	connection.fd = fd;
	if (connections_tls())
		tls_acceptor->HandleNewConnection(&connection);
	else
		grpc::AddInsecureChannelFromFd(server, fd);
}

static void start(grpc::Server *started)
{
	server = started;
	connections_start(serve_client);
	/* The daemon began to shut down while this server was starting. */
	if (connections_have_stopped())
		server->Shutdown();
}

} // namespace pwsig

#endif
