#include "server/transport/access.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/process.h"

namespace trmpc::testing {
namespace {

class SecurityTest : public ::testing::Test {
 protected:
  // Writes NAME.pem and NAME.key, signed by `authority` or by itself.
  void Issue(const std::string& name, const std::string& authority = "") {
    std::vector<std::string> command = {"openssl",
                                        "req",
                                        "-x509",
                                        "-newkey",
                                        "ec",
                                        "-pkeyopt",
                                        "ec_paramgen_curve:P-256",
                                        "-nodes",
                                        "-subj",
                                        "/CN=" + name,
                                        "-addext",
                                        "subjectAltName=DNS:" + name,
                                        "-keyout",
                                        Key(name),
                                        "-out",
                                        Pem(name)};
    if (!authority.empty())
      command.insert(command.end(), {"-CA", Pem(authority), "-CAkey", Key(authority)});
    Process openssl(command);
    ASSERT_EQ(openssl.Wait(), 0) << openssl.err();
  }
  std::string Pem(const std::string& name) const { return folder_.File(name + ".pem"); }
  std::string Key(const std::string& name) const { return folder_.File(name + ".key"); }

  void UseTls() {
    Issue("ca");
    Issue("mpc", "ca");
    options_.security = {Pem("mpc"), Key("mpc")};
  }
  void UseTokens() {
    options_.security.token_file =
        folder_.Write("tokens", "# tenants\r\nred 0123456789abcdef\r\n\r\nblue\tfedcba9876543210");
  }
  static client::Connection Secure(const server::Server& server, const std::string& ca) {
    return {.address = server.address(), .ca_file = ca, .server_name = "mpc"};
  }
  absl::Status StartError() { return server::Server::Start(options_).status(); }

  ScratchFolder folder_;
  FakeWorld world_;
  server::ServerOptions options_ = OnAFreePort();
};

TEST_F(SecurityTest, TlsServesOnlyThoseWhoUseAndTrustIt) {
  UseTls();
  Issue("stranger");
  const auto server = StartServer(options_, &world_);
  Must(Must(client::Client::Connect(Secure(*server, Pem("ca")))).Open(kCartpole));
  EXPECT_THAT(client::Client::Connect({server->address()}), FailsWith("does it need TLS?"));
  EXPECT_THAT(client::Client::Connect(Secure(*server, Pem("stranger"))), FailsWith("certificate"));
  EXPECT_THAT(client::Client::Connect(Secure(*server, Pem("absent"))), FailsWith("cannot read"));
}

TEST_F(SecurityTest, MutualTlsMakesTheCertificatesNameTheTenant) {
  UseTls();
  Issue("red", "ca");
  Issue("blue", "ca");
  Issue("stranger");
  options_.security.client_ca_file = Pem("ca");
  const auto server = StartServer(options_, &world_);
  const auto as = [&](const std::string& name) {
    client::Connection connection = Secure(*server, Pem("ca"));
    connection.certificate_file = Pem(name);
    connection.key_file = Key(name);
    return client::Client::Connect(connection);
  };
  const client::Session session = Must(Must(as("red")).Open(kCartpole));
  EXPECT_EQ(Must(Must(as("red")).ListSessions()).size(), 1);
  EXPECT_EQ(Must(Must(as("blue")).ListSessions()).size(), 0);
  EXPECT_FALSE(as("stranger").ok());
  EXPECT_FALSE(client::Client::Connect(Secure(*server, Pem("ca"))).ok());
}

TEST_F(SecurityTest, TokensKeepTenantsApart) {
  UseTokens();
  const auto server = StartServer(options_, &world_);
  const client::Connection red = {server->address(), "0123456789abcdef"};
  const client::Connection blue = {server->address(), "fedcba9876543210"};
  const auto open = Text<v1::OpenRequest>("problem { source: '' }");
  const std::string session =
      "session: '" + Must(Unary<v1::OpenResponse>(red, "Open", open)).session() + "'";

  // Each of these requests has the token as its field 1.
  const auto request = Text<v1::CloseRequest>(session);
  for (const char* method : {"Step", "Update", "Save", "Close"}) {
    EXPECT_THAT(Unary<v1::CloseResponse>(blue, method, request), FailsWith("no such session"));
  }
  EXPECT_EQ(Must(Must(client::Client::Connect(blue)).ListSessions()).size(), 0);
  EXPECT_EQ(Must(Must(client::Client::Connect(red)).ListSessions()).size(), 1);

  const client::Client nobody = ConnectTo(server->address());
  Must(nobody.Health());
  EXPECT_THAT(nobody.Open(kCartpole), FailsWith("needs a token"));
  EXPECT_THAT(nobody.ListProblems(), FailsWith("needs a token"));
  EXPECT_THAT(
      Must(client::Client::Connect({server->address(), "0123456789abcdeX"})).Open(kCartpole),
      FailsWith("does not know this token"));
  EXPECT_THAT(client::Client::Connect({server->address(), "0123456789abcdef\n"}),
              FailsWith("line ends"));
}

TEST_F(SecurityTest, NewCertificatesServeWithoutARestart) {
  UseTls();
  Issue("red", "ca");
  options_.security.client_ca_file = Pem("ca");
  const auto server = StartServer(options_, &world_);
  client::Connection connection = Secure(*server, Pem("ca"));
  connection.certificate_file = Pem("red");
  connection.key_file = Key("red");
  client::Session robot = Must(Must(client::Client::Connect(connection)).Open(kCartpole));

  UseTls();
  Issue("red", "ca");
  EXPECT_TRUE(Eventually([&] { return client::Client::Connect(connection).ok(); }));
  Must(robot.Step(std::vector{0.0}));
  EXPECT_EQ(robot.reconnects().resumed, 0);

  options_.listen = server->address();
  options_.security.client_ca_file = Pem("ca");
  server->Stop();
  const auto successor = StartServer(options_, &world_);
  Must(robot.Step(std::vector{0.0}));  // The client has read its files again, too.
}

TEST_F(SecurityTest, AWithdrawnTokenLosesItsStreamsAndOthersKeepTheirs) {
  UseTokens();
  const auto server = StartServer(options_, &world_);
  const v1::ControlRequest open = Text("open { problem { source: '' } }");
  RawCall red({server->address(), "0123456789abcdef"});
  RawCall blue({server->address(), "fedcba9876543210"});
  red.Ask(open);
  blue.Ask(open);
  folder_.Write("tokens", "blue fedcba9876543210\nred a-new-token-for-red\n");
  EXPECT_THAT(red.Receive(), FailsWith("withdrawn"));
  EXPECT_TRUE(blue.Ask(Text("step { state: 0 }")).has_step());
  EXPECT_TRUE(RawCall({server->address(), "a-new-token-for-red"}).Ask(open).has_open());
}

TEST_F(SecurityTest, AFileThatIsBadOrStillChangingIsNotTakenUp) {
  UseTls();
  UseTokens();
  const auto access =
      Must(server::Access::Load(options_.security, Must(server::ParseListenAddress("unix:x"))));
  const server::TlsContext first = access->tls();
  const auto knows_red = [&] { return access->Identify("Bearer 0123456789abcdef", "").ok(); };
  folder_.Write("mpc.pem", FileText(Pem("ca")));
  for (const char* text : {"a half-written-token", "", "", "short line", "short line"}) {
    folder_.Write("tokens", text);
    access->Reload();
    EXPECT_TRUE(knows_red()) << text;
  }
  folder_.Write("tokens", "blue fedcba9876543210");
  access->Reload();
  access->Reload();
  EXPECT_FALSE(knows_red()) << "a bad certificate must not hold up the tokens";
  EXPECT_EQ(access->tls(), first);
}

// Nothing is bound here: the rule is asked directly.
TEST_F(SecurityTest, AnAddressBeyondLoopbackNeedsTlsWithAuthenticationOrInsecure) {
  const auto load = [&](const std::string& address) {
    return server::Access::Load(options_.security, Must(server::ParseListenAddress(address)))
        .status();
  };
  for (const char* local : {"127.0.0.1:1", "127.8.8.8:1", "[::1]:1", "unix:x"}) Must(load(local));
  EXPECT_THAT(load("0.0.0.0:1"), FailsWith("--insecure"));
  EXPECT_THAT(load("[::]:1"), FailsWith("--insecure"));
  UseTokens();
  EXPECT_THAT(load("0.0.0.0:1"), FailsWith("--insecure")) << "tokens in the clear";
  UseTls();
  EXPECT_THAT(load("0.0.0.0:1"), FailsWith("--insecure")) << "encrypted, but open to all";
  UseTokens();
  Must(load("0.0.0.0:1"));
  options_.security = {.insecure = true};
  Must(load("0.0.0.0:1"));
}

TEST_F(SecurityTest, BadFilesStopTheStartAndSayWhy) {
  UseTls();
  options_.security.key_file = Key("ca");
  EXPECT_THAT(StartError(), FailsWith("not the key"));
  options_.security.certificate_file = Key("ca");
  EXPECT_THAT(StartError(), FailsWith("no certificate"));
  options_.security = {.certificate_file = Pem("mpc")};
  EXPECT_THAT(StartError(), FailsWith("both"));
  for (const auto& [text, cause] : {std::pair{"", "empty"},
                                    {"# none\n", "no token"},
                                    {"\nred short", "line 2"},
                                    {"a 0123456789abcdef\nb 0123456789abcdef", "repeats"}}) {
    options_.security = {.token_file = folder_.Write("tokens", text)};
    EXPECT_THAT(StartError(), FailsWith(cause));
  }
}

TEST_F(SecurityTest, AProblemsNameReadsNoFile) {
  const auto server = StartServer();
  const std::string path = folder_.Write("real.mpc", BuiltinProblems()[0].text);
  const client::Client client = ConnectTo(server->address());
  EXPECT_THAT(client.Open(client::Problem::Builtin(path)), FailsWith("unknown built-in"));
  EXPECT_FALSE(client.Open(client::Problem::FromText("", path)).ok());
}

}  // namespace
}  // namespace trmpc::testing
