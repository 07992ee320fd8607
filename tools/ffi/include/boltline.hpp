// Boltline for C++17 or later. docs/c.md is the guide, and boltline.h says what each call and field means.
//
// - Each class that has a handle owns it. It can be moved, and not copied. They can be destroyed in any order.
// - A call that sends a request returns a `Result`, and never throws. Any other call throws `Error` if it fails.
// - An option changes its request in place, and returns a reference. Keep the request by value, not that reference.
// - `raw()` gives the C struct or handle underneath.

#ifndef BOLTLINE_HPP
#define BOLTLINE_HPP

#include "boltline/engine.hpp"
#include "boltline/router.hpp"

#endif
