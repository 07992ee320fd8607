// Times QuickFIX from making an order to just before `send`, for the scorecard.
//
// Usage: quickfix PORT COUNT. It prints the nanoseconds of each of COUNT orders, one a line.
//
// The session has a memory store, and no log or data dictionary. Its bytes go to the scorecard's responder, and the
// answer is awaited, so that each order runs between real sends as the engine's do.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <quickfix/Application.h>
#include <quickfix/DataDictionaryProvider.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Responder.h>
#include <quickfix/Session.h>
#include <quickfix/fix44/Logon.h>
#include <quickfix/fix44/NewOrderSingle.h>
#include <sys/socket.h>
#include <unistd.h>
#include <x86intrin.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

constexpr int kHeartbeatSeconds = 60;

// The same stopwatch as the engine is timed with.
uint64_t ticks() {
  _mm_lfence();
  return __rdtsc();
}

void require(bool holds, const char* failure) {
  if (!holds) throw std::runtime_error(failure);
}

// Takes the place of QuickFIX's socket connection, whose queue and lock are therefore not counted against it.
class Wire : public FIX::Responder {
 public:
  explicit Wire(uint16_t port) : socket_(::socket(AF_INET, SOCK_STREAM, 0)) {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    require(::connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "cannot connect");
    const int on = 1;
    require(::setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0, "cannot set TCP_NODELAY");
  }
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  ~Wire() override { ::close(socket_); }

  // The responder reads ETI's frames, so the text goes behind the header of an order, and gets an order's ack.
  bool send(const std::string& text) override {
    sent_at_ = ticks();
    constexpr size_t kHeaderBytes = 8, kOrderBytes = 112, kAckBytes = 152;
    constexpr uint32_t kOrderTemplate = 10125;
    const size_t length = std::max(kOrderBytes, (kHeaderBytes + text.size() + 7) / 8 * 8);
    require(length <= buffer_.size(), "the message is too long");
    const std::array<uint32_t, 2> header{{static_cast<uint32_t>(length), kOrderTemplate}};
    std::memcpy(buffer_.data(), header.data(), kHeaderBytes);
    text.copy(&buffer_[kHeaderBytes], text.size());
    require(::send(socket_, buffer_.data(), length, MSG_NOSIGNAL) == static_cast<ssize_t>(length), "cannot send");
    for (size_t received = 0; received < kAckBytes;) {
      const ssize_t bytes = ::recv(socket_, buffer_.data(), kAckBytes - received, MSG_DONTWAIT);
      require(bytes > 0 || (bytes < 0 && errno == EAGAIN), "the responder has gone");
      received += static_cast<size_t>(std::max<ssize_t>(bytes, 0));
    }
    return true;
  }

  void disconnect() override {}

  uint64_t sent_at() const { return sent_at_; }

 private:
  int socket_;
  uint64_t sent_at_ = 0;
  std::array<char, 1024> buffer_{};
};

void log_on(FIX::Session& session) {
  session.next();
  FIX44::Logon answer{FIX::EncryptMethod(FIX::EncryptMethod_NONE), FIX::HeartBtInt(kHeartbeatSeconds)};
  answer.getHeader().set(FIX::SenderCompID("EXCHANGE"));
  answer.getHeader().set(FIX::TargetCompID("FIRM"));
  answer.getHeader().set(FIX::MsgSeqNum(1));
  answer.getHeader().set(FIX::SendingTime());
  session.next(answer.toString(), FIX::UtcTimeStamp());
  require(session.isLoggedOn(), "the session did not log on");
}

// A limit order with the fields that FIX 4.4 requires, and the account.
void place(FIX::Session& session, size_t id) {
  const FIX::Side side(id % 7 < 3 ? FIX::Side_BUY : FIX::Side_SELL);
  FIX44::NewOrderSingle order{FIX::ClOrdID(std::to_string(id)), side, FIX::TransactTime(),
                              FIX::OrdType(FIX::OrdType_LIMIT)};
  order.set(FIX::Account("K1"));
  order.set(FIX::Symbol("500112"));
  order.set(FIX::OrderQty(10));
  order.set(FIX::Price(1000 + 0.05 * static_cast<double>(id % 13)));
  require(session.send(order), "the session refused an order");
}

void run(uint16_t port, size_t count) {
  Wire wire(port);
  FIX::NullApplication application;
  FIX::MemoryStoreFactory stores;
  const FIX::TimeRange always(FIX::UtcTimeOnly(0, 0, 0), FIX::UtcTimeOnly(0, 0, 0));
  FIX::Session session(application, stores, FIX::SessionID("FIX.4.4", "FIRM", "EXCHANGE"),
                       FIX::DataDictionaryProvider(), always, kHeartbeatSeconds, nullptr);
  session.setResponder(&wire);
  log_on(session);

  std::vector<uint64_t> times(count);
  const auto began = std::chrono::steady_clock::now();
  const uint64_t began_ticks = ticks();
  for (size_t n = 0; n < count; ++n) {
    const uint64_t start = ticks();
    place(session, n + 1);
    require(wire.sent_at() > start, "an order was not sent");
    times[n] = wire.sent_at() - start;
  }
  const std::chrono::duration<double, std::nano> elapsed = std::chrono::steady_clock::now() - began;
  const double ns_a_tick = elapsed.count() / static_cast<double>(ticks() - began_ticks);
  for (const uint64_t time : times) std::cout << static_cast<double>(time) * ns_a_tick << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  try {
    require(argc == 3, "usage: quickfix PORT COUNT");
    run(static_cast<uint16_t>(std::stoul(argv[1])), std::stoul(argv[2]));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "quickfix: " << error.what() << '\n';
    return 1;
  }
}
