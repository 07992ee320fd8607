// How a call fails, and how a handle is owned.

#ifndef BOLTLINE_RESULT_HPP
#define BOLTLINE_RESULT_HPP

#include <memory>
#include <stdexcept>

#include "../boltline.h"

namespace boltline {

// A call that failed. `what()` is the sentence of `boltline_last_error`.
class Error : public std::runtime_error {
  public:
    explicit Error(BoltlineResult result) : std::runtime_error(boltline_last_error()), result_(result) {}

    // Such as `BOLTLINE_RESULT_CONFIG`.
    BoltlineResult raw() const noexcept { return result_; }

  private:
    BoltlineResult result_;
};

namespace detail {

// Apart, so that a call that works does not pay for it.
[[noreturn, gnu::cold, gnu::noinline]] inline void fail(BoltlineResult result) { throw Error(result); }

// Throws for an error, and otherwise says whether there was anything.
inline bool check(BoltlineResult result) {
    if (result == BOLTLINE_RESULT_OK) {
        return true;
    }
    if (result < 0) {
        fail(result);
    }
    return false;
}

template <auto release> struct Release {
    template <typename T> void operator()(T *handle) const noexcept { release(handle); }
};

// The owner of a handle. After a move it has none, and every call on it fails.
template <typename T, auto release> class Owner {
  public:
    T *raw() const noexcept { return handle_.get(); }

  protected:
    // Calls a function whose last argument takes a new handle.
    template <typename Make, typename... Arguments> explicit Owner(Make *make, Arguments... arguments) {
        T *made = nullptr;
        check(make(arguments..., &made));
        handle_.reset(made);
    }

  private:
    std::unique_ptr<T, Release<release>> handle_;
};

} // namespace detail

// Whether a request was taken. If it was, an event says what became of it.
class [[nodiscard]] Result {
  public:
    constexpr explicit Result(BoltlineResult result) noexcept : result_(result) {}

    constexpr explicit operator bool() const noexcept { return result_ == BOLTLINE_RESULT_OK; }
    // The ring to the session is full. Nothing was sent, and it can be tried again.
    constexpr bool is_full() const noexcept { return result_ == BOLTLINE_RESULT_FULL; }
    constexpr bool is_closed() const noexcept { return result_ == BOLTLINE_RESULT_CLOSED; }
    constexpr BoltlineResult raw() const noexcept { return result_; }

    // Call it before any other call on this thread, which could replace the error's sentence.
    void or_throw() const {
        if (result_ < 0) {
            detail::fail(result_);
        }
    }

  private:
    BoltlineResult result_;
};

} // namespace boltline

#endif
